"""What the name of a sheet, file or set, or the caption over a table, says of the table."""

import re
from functools import lru_cache
from typing import NamedTuple

from tep_ampl.formats import units
from tep_ampl.formats.headers import VARIANT, split_words

EXISTING, CANDIDATE, COMMITTED = "existing", "candidate", "committed"
BRANCHES = "lines", "transformers"

# Where a title has words of several subjects, the first here wins.
_SUBJECTS = {
    "results": "result results output outputs solution flows dispatch plan resultado "
    "resultados solucao solucion despacho plano fluxos flujos contingency contingencies outages",
    "retired": "retired retirements decommissioned dismantled removed cancelled",
    "scenarios": "scenario scenarios stages cenarios escenarios",
    "storage": "storage battery batteries bess armazenamento almacenamiento",
    "dc": "hvdc dc dcline dclines links link elos",
    "lines": "line lines branch branches corridor corridors circuit circuits linha linhas linea "
    "lineas ramo ramos rama ramas corredores circuitos lin ram edges arcs lt lts cables",
    "transformers": "transformer transformers trafo trafos xfmr xfmrs transformador "
    "transformadores autotransformers winding",
    "generators": "generator generators generation generating gen gens gend plants plant geradores "
    "geracao usinas generadores generacion centrales plantas wind solar hydro thermal renewables "
    "machines",
    "loads": "load loads demand demands carga cargas demanda demandas",
    "buses": "bus buses busses node nodes barra barras barramentos nos nodo nodos nudos bar "
    "substations",
}
_STATES = {
    EXISTING: "existing existente existentes",
    CANDIDATE: "candidate candidates cand candidata candidatas candidato candidatos proposed",
    COMMITTED: "committed decided approved construction",
}
# These could be part of any name, as in `New England`, so they count only among known words.
_BARE_STATES = {
    EXISTING: "old exist ex e current present atuais actuales",
    CANDIDATE: "new ne n nl c planned future projects project expansion expansions options "
    "reinforcements additions novas novos nuevas nuevos projetos proyectos reforcos refuerzos",
    COMMITTED: "",
}
_PLAIN = (
    "data table list of the and e y de da do ac transmission power dados datos units farms under"
)
_KNOWN = {*" ".join([*_SUBJECTS.values(), *_STATES.values(), *_BARE_STATES.values()]).split()}
_GLUED = re.compile(r"(new|old|cand|candidate|existing|n|e|c)(lines?|branch|branches)")
# pandapower's tables of results. A bare `RES` is renewable generation.
_OF_RESULTS = re.compile(r"^res_(?=(bus|line|trafo|s?gen|load|ext_grid|shunt|dcline|storage)$)")
_LONGEST_TITLE = 7  # words; a longer text is a sentence, and may mention anything


class Title(NamedTuple):
    subject: str = ""
    state: str = ""
    variant: str = ""  # the words that name a year or a scenario
    bare: bool = False  # whether it has no words but ours

    def __or__(self, other: "Title") -> "Title":
        """This title, with what it doesn't say taken from the other."""
        return Title(
            self.subject or other.subject, self.state or other.state,
            self.variant or other.variant, self.bare or other.bare,
        )  # fmt: skip


@lru_cache(maxsize=1024)
def read_title(text: str) -> Title:
    text = _OF_RESULTS.sub("results ", text)
    text = re.sub(r"(?i)(load|power)[ _]?flow|\d+ ?kV|^(table|tabela|tabla|sheet) ?\d+", "", text)
    said = [
        piece
        for word in split_words(re.sub(r"[(\[].*?[)\]]", _unless_long, text[:200]))
        for piece in _pieces(word)
    ]
    if len(said) > _LONGEST_TITLE:
        return Title()
    variant = [word for word in said if VARIANT.fullmatch(word) and word not in _KNOWN]
    other = set(said) - _KNOWN - {*_PLAIN.split(), *variant}
    bare = bool(_KNOWN.intersection(said)) and all(map(units.is_unit, other))
    subjects = [name for name, own in _SUBJECTS.items() if set(own.split()).intersection(said)]
    if subjects[:2] == ["generators", "loads"]:
        subjects = ["buses"]
    states = [
        state
        for state, own in _STATES.items()
        if set(f"{own} {_BARE_STATES[state] if bare else ''}".split()).intersection(said)
    ]
    decided = COMMITTED in states and not {"cost", "costs", "candidates"}.intersection(said)
    states = [COMMITTED] if decided else [state for state in states if state != COMMITTED]
    state = states[0] if len(states) == 1 else ""
    return Title(next(iter(subjects), ""), state, " ".join(variant), bare)


def _pieces(word: str) -> tuple[str, ...]:
    """The words glued into one: `NEWLINE` and `nbranch` are two each."""
    glued = _GLUED.fullmatch(word)
    return glued.groups() if glued else (word,)


def _unless_long(brackets: re.Match[str]) -> str:
    return brackets[0] if len(brackets[0].split()) <= 2 and len(brackets[0]) > 3 else " "
