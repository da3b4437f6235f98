"""A case from an AMPL data file, whatever its sets and params are called."""

from contextlib import suppress
from pathlib import Path

from tep_ampl.errors import InputError
from tep_ampl.formats import schema
from tep_ampl.formats.columns import missing_column
from tep_ampl.formats.contents import contents_of
from tep_ampl.formats.dat import notes as dat_notes
from tep_ampl.formats.dat.comments import attach_comments
from tep_ampl.formats.dat.families import Families, layout_of
from tep_ampl.formats.dat.indices import is_listing, listing_table, lists_scenarios, scenario_table
from tep_ampl.formats.dat.members import Members, Spelling, number_at
from tep_ampl.formats.dat.names import Names
from tep_ampl.formats.dat.regrouping import meanings_in, regrouped
from tep_ampl.formats.dat.rows import dat_table
from tep_ampl.formats.dat.syntax import Block, DataFile, parse
from tep_ampl.formats.dat.tokens import Lexer
from tep_ampl.formats.draft import Draft
from tep_ampl.formats.headers import Heading, plain
from tep_ampl.formats.joining.table import Row, Table
from tep_ampl.formats.joining.titles import read_title
from tep_ampl.formats.mapping.model import IGNORE, CaseMap, Contents
from tep_ampl.formats.notes import pointing_to_mapping
from tep_ampl.network.case import Case
from tep_ampl.network.extras import TableRead
from tep_ampl.network.validation import listed, warn


def dat_files(path: Path) -> list[Path]:
    """The file, and those that it includes as far as they can be followed."""
    lexer = Lexer(path)
    with suppress(InputError):
        for _ in lexer.tokens(path):
            pass
    return list(dict.fromkeys(lexer.files))


def open_dat(path: Path, given: CaseMap | None) -> Contents:
    lexer = Lexer(path)
    data = parse(lexer.tokens(path), DataFile(comments=lexer.comments))
    draft = Draft(str(path), path.stem)
    draft.cost_unit = dat_notes.header_field(data.comments, "Cost unit")
    draft.source = dat_notes.header_field(data.comments, "Source")
    draft.notes = dat_notes.header_fields(data.comments, dat_notes.NOTE)
    listed_rows = [block for block in data.blocks if lists_scenarios(block)]
    listings = [block for block in data.blocks if is_listing(block)]
    blocks = [block for block in data.blocks if block not in (*listed_rows, *listings)]
    names = Names(blocks, meanings_in(given))
    families = Families(_take_scalars(blocks, names, draft), names)
    if not families.all and not families.unplaced:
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
    tables += [listing_table(block, spelling, draft.faults) for block in listings]
    _list_sets([block for block in data.blocks if block.indexed], draft)
    remarks = attach_comments(data, used, tables)
    tables += map(_aside, families.unplaced)
    contents = contents_of(draft, tables, remarks)

    def apply(mapping: CaseMap) -> Case:
        case = contents.apply(regrouped(mapping, tables) if mapping.path else mapping)
        columns = [(key.partition(" [")[0], use) for t in mapping.tables for key, use in t.uses()]
        units = {name: use.unit for name, use in columns if use.is_read}
        read = {name: h._replace(unit=units[name]) for name, h in used.items() if name in units}
        ignored = {key for table in mapping.tables if table.role == IGNORE for key in table.columns}
        _refuse_other_circuits([b for b in families.unplaced if {*b.params} - ignored], case)
        dat_notes.warn_of_commands(data, draft.place, read)
        dat_notes.warn_of_units(data, draft.place, case, read)
        return case

    return Contents(contents.guess, apply)


def _aside(block: Block) -> Table:
    """The table of a statement that fits no family. Its keys are unknown, so a line is a row."""
    lines = [[token.text for token in line] for line in block.lines()] or [[]]
    rows = [Row(block.first.line, line[-len(block.params) :]) for line in lines]
    table = dat_table(block.first, block.set_name or block.params[0], block.params, rows)
    table.is_aside = True
    return table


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
    """Refuse an unread table whose rows join buses that no corridor does."""
    buses = {bus.label for bus in case.buses}
    joined = {frozenset((c.from_bus, c.to_bus)) for c in case.corridors}
    for block in (block for block in blocks if len(block.params) > 1):
        lines = [[token.text for token in line] for line in block.lines()]
        pairs = {frozenset(line[: -len(block.params)][-2:]) for line in lines}
        if all(len(pair) == 2 and pair <= buses for pair in pairs) and pairs - joined:
            lacks = missing_column(schema.REACTANCE, block.params, "param")
            rule = f"the rows look like circuits, but there is {lacks}"
            raise pointing_to_mapping(InputError(f"{block.first.place}: {rule}"), None)


def _list_sets(blocks: list[Block], draft: Draft) -> None:
    """Record the indexed sets as not read."""
    draft.tables_read += [TableRead(block.first.place, "", 0, block.set_name) for block in blocks]
    families = {block.set_name for block in blocks}
    if of_plants := sorted(n for n in families if read_title(n).subject == "generators"):
        warn(draft.place, f"ignored the sets {listed(of_plants)}, so generation is read by bus")
