"""Columns of circuits whose cells say that they are not what their header suggests."""

from statistics import median

from tep_ampl.formats import schema
from tep_ampl.formats.cells import read_label
from tep_ampl.formats.guess.remarks import doubt
from tep_ampl.formats.guess.status import find_status
from tep_ampl.formats.headers import LOOSE_BY_WORDS, plain
from tep_ampl.formats.joining.dc_lines import CANDIDATE_LINK
from tep_ampl.formats.joining.states import NO, YES, states_in_column
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.titles import CANDIDATE, read_title
from tep_ampl.formats.joining.values import Values, numbers_among
from tep_ampl.formats.lexicon import WORDS
from tep_ampl.formats.mapping.model import UNREAD, Use
from tep_ampl.formats.mapping.vocabulary import LINKS
from tep_ampl.formats.schema import COST, DC_MAX, DC_MIN, ID, SUSCEPTANCE, TAP, TRANSFORMER
from tep_ampl.formats.study_schema import DC_EXISTING, DC_MAX_NEW
from tep_ampl.network.validation import quoted, warn

_TAP_RANGE = 0.5, 1.5  # outside it, the number is a tap's position or a ratio of voltages


def drop_cost_per_mw(table: Table) -> None:
    """Leave PyPSA's `capital_cost` unread: it is for each MW of `s_nom` or `p_nom`."""
    nominal = {"s_nom", "p_nom"}.intersection(table.names)
    if nominal and COST in table and table.names[table[COST].at] == "capital_cost":
        table.passed_over.add(table[COST].at)
        table.ignore(COST)


def settle_columns(table: Table, values: Values, alone: bool) -> None:
    def numbers(column: schema.Column) -> list[float]:
        return numbers_among(values.numbers(table, table[column], quiet=True))

    if TAP in table and not all(_TAP_RANGE[0] <= t <= _TAP_RANGE[1] for t in numbers(TAP) if t):
        table.ignore(TAP)
    vague = SUSCEPTANCE in table and table[SUSCEPTANCE].heading.loose
    if vague and abs(median(numbers(SUSCEPTANCE) or [1])) < 1:  # the line's charging
        table.ignore(SUSCEPTANCE)
    # Stored plans name the rows of such a table by their position.
    whole = alone and schema.EXISTING in table and COST in table
    if whole and ID in table and table[ID].heading.rank >= LOOSE_BY_WORDS:
        table.also_read.add(table[ID].at)
        table.ignore(ID)
    _read_kinds(table)


def _read_kinds(table: Table) -> None:
    """Read the transformers from a column such as `Type`. Its other words stay unread."""
    marked = TRANSFORMER in table or table.title.subject == "transformers"
    for at, name in table.unread.items():
        if not plain(name).endswith(tuple(WORDS["header"]["circuit_type"])):
            continue
        texts = dict.fromkeys(map(read_label, table.cells(at)))
        for row in table.rows:
            if plain(read_label(row.at(at))).startswith("hvdc"):
                rule = "a DC line belongs in a table called 'DC lines'"
                doubt(table.place_of(row), f"{rule}, where {CANDIDATE_LINK}")
        values = tuple((text, YES) for text in texts if read_title(text).subject == "transformers")
        if values and not marked:
            table.uses += [(at, Use(TRANSFORMER.key, values=values)), (at, Use(UNREAD))]
            marked = True


def settle_dc_lines(table: Table) -> None:
    table.role = LINKS
    find_status(table)
    state = table.title.state
    priced = COST in table and not state and not table.has_any(schema.STATUS, DC_MAX_NEW)
    offered = DC_EXISTING in table and DC_MAX_NEW in table
    unbuilt = DC_EXISTING in table and NO in states_in_column(table, DC_EXISTING)
    if (state == CANDIDATE and not offered) or (priced and (unbuilt or DC_EXISTING not in table)):
        advice = "If they are all in service already, call the table 'Existing DC lines'"
        doubt(table.header_place, f"{CANDIDATE_LINK}. {advice}")
    if DC_MAX_NEW not in table:
        table.ignore(COST)
    one_way = DC_MAX in table and table.name_of(DC_MAX) == "p_nom"  # in PyPSA, with no p_min_pu
    if one_way and DC_MIN not in table and schema.SHARES[DC_MIN] not in table:
        warn(table.place, f"with no minimum, {quoted('p_nom')} is taken to flow either way")
