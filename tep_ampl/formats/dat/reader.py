"""A case from an AMPL data file, whatever its sets and params are called."""

from contextlib import suppress
from itertools import groupby
from pathlib import Path

from tep_ampl.errors import InputError
from tep_ampl.formats import schema
from tep_ampl.formats.columns import missing_column
from tep_ampl.formats.dat import notes as dat_notes
from tep_ampl.formats.dat.comments import attach_comments
from tep_ampl.formats.dat.families import Families, layout_of
from tep_ampl.formats.dat.indices import lists_scenarios, scenario_table
from tep_ampl.formats.dat.members import Members, Spelling, number_at
from tep_ampl.formats.dat.names import Names
from tep_ampl.formats.dat.syntax import Block, DataFile, parse
from tep_ampl.formats.dat.tokens import Lexer
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.headers import Heading, plain
from tep_ampl.formats.joining.assembly import assemble
from tep_ampl.formats.joining.titles import read_title
from tep_ampl.network.case import Case
from tep_ampl.network.extras import TableRead
from tep_ampl.network.validation import listed, quoted, warn


def dat_files(path: Path) -> list[Path]:
    """The file, and those that it includes as far as they can be followed."""
    lexer = Lexer(path)
    with suppress(InputError):
        for _ in lexer.tokens(path):
            pass
    return list(dict.fromkeys(lexer.files))


def read_dat(path: Path) -> Case:
    lexer = Lexer(path)
    data = parse(lexer.tokens(path), DataFile(comments=lexer.comments))
    draft = Draft(str(path), path.stem)
    draft.cost_unit = dat_notes.header_field(data.comments, "Cost unit")
    draft.source = dat_notes.header_field(data.comments, "Source")
    draft.notes = dat_notes.header_fields(data.comments, dat_notes.NOTE)
    listed_rows = [block for block in data.blocks if lists_scenarios(block)]
    blocks = [block for block in data.blocks if block not in listed_rows]
    names = Names(blocks)
    families = Families(_take_scalars(blocks, names, draft), names)
    if not families.all:
        raise InputError(f"{path}: found no params of buses or corridors")
    sets = [block for block in data.blocks if not block.params and not block.indexed]
    spelling: Spelling = {}
    used: dict[str, Heading] = {}
    tables = []
    for family in families.all:
        members = Members(family, names, spelling, draft.faults)
        tables.append(members.table(sets))
        used |= members.used
    tables += [scenario_table(block, spelling, draft.faults) for block in listed_rows]
    _list_unused([*families.unplaced, *(b for b in data.blocks if b.indexed)], draft)
    case = assemble(draft, tables, attach_comments(data, used, tables))
    stated = {name: unit for table in tables for name, unit in table.stated_units.items()}
    used = {name: h._replace(unit=stated.get(name, h.unit)) for name, h in used.items()}
    _refuse_other_circuits(families.unplaced, case)
    dat_notes.warn_of_commands(data, draft.place, used)
    dat_notes.warn_of_units(data, draft.place, case, used)
    return case


def _take_scalars(blocks: list[Block], names: Names, draft: Draft) -> list[Block]:
    """Read the base, and make any other single value the default of every row."""
    rest = []
    for block in blocks:
        scalar = len(block.params) == 1 and len(block.tokens) + bool(block.default) == 1
        if scalar and plain(block.params[0]) in schema.BASE_NAMES:
            base = number_at(block.params[0], block.default or block.tokens[0], draft.faults)
            draft.base_mva = base if isinstance(base, float) else draft.base_mva
        elif block.params:
            if scalar and block.tokens and layout_of(block, names):
                block.default = block.tokens.pop()
            rest.append(block)
    return rest


def _refuse_other_circuits(blocks: list[Block], case: Case) -> None:
    """A table that we can't read is no aside if its rows join buses that no corridor does."""
    buses, joined = {bus.label for bus in case.buses}, {frozenset(c[1:3]) for c in case.corridors}
    for block in (block for block in blocks if len(block.params) > 1):
        lines = [[t.text for t in row] for _, row in groupby(block.tokens, lambda t: t.place)]
        pairs = {frozenset(line[: -len(block.params)][-2:]) for line in lines}
        if all(len(pair) == 2 and pair <= buses for pair in pairs) and pairs - joined:
            lacks = missing_column(schema.REACTANCE, block.params, "param")
            raise InputError(
                f"{block.first.place}: the rows look like circuits, but there is {lacks}"
            )


def _list_unused(blocks: list[Block], draft: Draft) -> None:
    for block in blocks:
        what = ", ".join(block.params) or block.set_name
        lines = len({token.line for token in block.tokens})
        draft.tables_read.append(TableRead(block.first.place, "", lines, what))
    if params := list(dict.fromkeys(quoted(name) for block in blocks for name in block.params)):
        warn(draft.place, f"ignored the params {listed(params)}")
    families = {block.set_name for block in blocks if block.indexed}
    if of_plants := sorted(n for n in families if read_title(n).subject == "generators"):
        warn(draft.place, f"ignored the sets {listed(of_plants)}, so generation is read by bus")
