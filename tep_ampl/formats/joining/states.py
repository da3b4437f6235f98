"""What a status column says of a row: in service, a candidate, already decided, or out."""

from tep_ampl.formats.cells import read_label, without_zero_decimals
from tep_ampl.formats.headers import plain
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.titles import CANDIDATE, COMMITTED, EXISTING
from tep_ampl.formats.schema import Column

OUT, YES, NO = "out", "yes", "no"
_STATES = {
    word: state
    for state, names in {
        EXISTING: "existing exists exist existente e old inservice operating operational "
        "inoperation built closed active online ligado ativo activo emoperacao enoperacion "
        "emservico enservicio existingline",
        CANDIDATE: "candidate cand c new proposed planned option optional future potential "
        "candidata candidato nova novo nueva nuevo planejada planejado propuesta propuesto "
        "candidateline newline expansion expansao reinforcement reforco refuerzo project "
        "projeto proyecto futura futuro",
        COMMITTED: "committed decided approved underconstruction emconstrucao enconstruccion",
        OUT: "out outofservice off open offline inactive retired decommissioned dismantled "
        "cancelled canceled desligado inativo inactivo foradeservico fueradeservicio",
        YES: "1 true yes y on in sim si x",
        NO: "0 false no nao n",
    }.items()
    for word in names.split()
}


def state_of(text: object) -> str | None:
    """The state that a cell names: "" for a blank, and None for a word that we don't know."""
    word = read_label(text)
    if word[:1] in "-." and word[1:2].isdigit() or word[:2] == "0.":
        return NO if not word.strip("0.") else None
    word = plain(without_zero_decimals(read_label(text)))
    return _STATES.get(word) if word else ""


def states_in(table: Table, at: int) -> set[str | None]:
    return set(map(state_of, table.texts(at)))


def states_in_column(table: Table, column: Column) -> set[str | None]:
    return states_in(table, table[column].at) if column in table else set()
