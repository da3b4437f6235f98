"""Common headers for the data of studies. None is read, and a note gives the name that is."""

import re
from collections.abc import Sequence

from tep_ampl.formats import study_schema as study
from tep_ampl.formats import units
from tep_ampl.formats.headers import split_words
from tep_ampl.formats.mapping.vocabulary import GENERATORS, TABLES
from tep_ampl.formats.schema import BUSES, Column
from tep_ampl.network.set_aside import FLAG_OF_COLUMN
from tep_ampl.network.validation import listed, quoted

_DATE = r"(year|date|yr|ano|fecha|data)"
_HEADERS = {
    study.PRICE: r"^(?!.*\b(start|shut|fixed|capital|quadratic|shed|voll|lost|o ?m|vom)).*"
    r"\b(marginal cost|(cost|price|costo|custo).* mwh|(variable|running|operating|energy) "
    r"(cost|price)|(costo|custo) (marginal|variable|variavel)|cvu|srmc)\b|^(cost|price)$",
    study.RESISTANCE: r"^(br |line )?(r|r1|rij|resistance|resistencia)"
    r"( (pu|%|ohms?|per|km|mi|mile))*$",
    study.EMERGENCY: r"\b(emergency|emergencia|lte|ste|short (term|time)|post contingency)\b|"
    r"^rat(e|ing) ?[bc]\b|^contingency (rating|limit)",
    study.LAST_YEAR: rf"\b(retire|decommission|closure|end of life|(last|end|final) {_DATE})|"
    rf"out of service {_DATE}",
    study.FIRST_YEAR: rf"\b(in ?service|online|start|first|build|entry|available) {_DATE}|"
    rf"\b(commission|earliest|cod$|available from|lead time|{_DATE} (in service|de entrada))",
    study.EXCLUSIVE_GROUP: r"\b(group|exclusive|alternative|option)s?\b",
    study.BUNDLE: r"^(project )?(bundle|package)( id| name)?$|\b(built|together) with\b",
    study.REPLACES: r"\b(replac|reconductor|upgrade of|supersede)",
    study.PROFILE: r"\b(profile|shape|time ?series|perfil)\b",
    study.HOURS: r"\b(hours|duration|weight(ing)?s?|probability|horas|duracao|duracion)\b",
}
_OF_UNITS = {study.FIRST_YEAR: study.UNIT_FIRST_YEAR, study.LAST_YEAR: study.UNIT_LAST_YEAR}
# Leaving one of these unread changes no answer, since its flag is then refused.
ONLY_FOR_FLAGS = study.PRICE, study.RESISTANCE
_TABLES = {
    "budgets": (r"\b(budgets?|orcamento|presupuesto)\b", "year and budget"),
    "profiles": (
        r"\b(profiles?|time ?series|perfis|perfiles)\b",
        "scenario, hours and the factors",
    ),
}


def likely_column(name: str, role: str) -> Column | None:
    """The column of studies that a header seems to be, in a table with this role."""
    said, own = " ".join(split_words(name)), TABLES.roles.get(role)
    for column, pattern in _HEADERS.items() if own else ():
        meant = _OF_UNITS.get(column, column) if role == GENERATORS else column
        misplaced = own and own.layout is BUSES and study.is_named(study.PRICE, name)
        if own and (meant in own.meanings.values() or misplaced) and re.search(pattern, said):
            return meant
    return None


def column_advice(name: str, column: Column, role: str) -> str:
    use = f" with {FLAG_OF_COLUMN[column.key]}" if column.key in FLAG_OF_COLUMN else ""
    how = f"call it {column.key}, or map it to that"
    if unit := units.shown(column.quantity, ""):
        how = f"give it in {unit} as {column.key}, or map it to that with its unit"
    if study.is_named(column, name):
        how = f"map it to {column.key}"
    if column not in TABLES.roles[role].meanings.values():
        how = "give it in a table of generators"
    return f"to use {quoted(name)}{use}, {how}"


def table_advice(title: str, headers: Sequence[str]) -> str:
    """How to have a table read that seems to hold budgets or profiles; else ""."""
    for name, (pattern, columns) in _TABLES.items():
        texts = [title, *headers] if name == "budgets" else [title]
        if found := [text for text in texts if re.search(pattern, " ".join(split_words(text)))]:
            what = listed([quoted(text) for text in found[-1:]])
            return (
                f"to use {what}, give a table called {name} with the columns {columns}, or map it"
            )
    return ""
