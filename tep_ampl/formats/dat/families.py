"""Gather the statements of a .dat file that speak of the same things: each family is one table."""

from collections import defaultdict
from dataclasses import dataclass, field

from tep_ampl.formats import schema
from tep_ampl.formats import study_schema as study
from tep_ampl.formats.dat.names import Names
from tep_ampl.formats.dat.rows import corridor_key_count, key_of, keys_of, members_of
from tep_ampl.formats.dat.syntax import Block
from tep_ampl.formats.joining.titles import BRANCHES, read_title
from tep_ampl.formats.schema import BUSES, CORRIDORS, DC_LINES, Column, Layout

_LAYOUTS = BUSES, CORRIDORS
_FROM_KEYS = schema.LABEL, schema.ID, schema.SCENARIO
_IMPEDANCES = {schema.REACTANCE, schema.SUSCEPTANCE}


@dataclass(eq=False)
class Family:
    layout: Layout
    set_name: str = ""
    affix: str = ""
    blocks: list[Block] = field(default_factory=list)
    key_count: int = 1
    is_located: bool = False  # whether a param gives each row's bus, as for generators

    @property
    def params(self) -> list[str]:
        return list(dict.fromkeys(name for block in self.blocks for name in block.params))

    @property
    def keys(self) -> set[tuple[str | float, ...]]:
        if self.layout is BUSES:
            return set().union(*map(members_of, self.blocks))
        return set().union(*(keys_of(block, self.key_count) for block in self.blocks))


def layout_of(block: Block, names: Names) -> Layout | None:
    subject = names.subject(block)
    direct = subject == "dc" or all(name.lower().startswith("dc_") for name in block.params)
    if direct and not names.columns(block.params, CORRIDORS) & _IMPEDANCES:
        return DC_LINES

    def fit(layout: Layout) -> tuple[bool, int, int]:
        headings = [h for name in block.params if (h := names.heading(name, layout))]
        headings = [heading for heading in headings if heading.column not in _FROM_KEYS]
        essential = [
            h for h in headings if not h.column.descriptive and h.column is not schema.STATUS
        ]
        titled = subject in (("buses", "loads", "generators") if layout is BUSES else BRANCHES)
        sure = sum(not heading.loose for heading in essential)
        return titled, sure, len(essential) + len(headings)

    # Both may have a `status` or a `kV`. Then the length of a row tells.
    per_line = len(block.tokens) / max(1, len({token.line for token in block.tokens}))
    by_ends = (
        per_line - len(block.params) in (2, 3) and block.tokens[0].line != block.tokens[-1].line
    )
    best = max(_LAYOUTS[:: -1 if by_ends else 1], key=fit)
    located = names.bus_param(block) is not None and not fit(CORRIDORS)[2]
    named = fit(best)[0] and (block.set_name or len(block.params) > 1)
    return BUSES if located else best if any(fit(best)[1:]) or named else None


def _by_exact_names(block: Block, has_units: bool) -> Layout | None:
    """The layout of a statement with only params of studies. Beside units, a date is unclear."""
    of_units, of_corridors = (
        {column.key for column in columns} >= set(block.params)
        for columns in (study.OF_UNITS, study.OF_CORRIDORS)
    )
    if of_units and has_units:
        return None if of_corridors else BUSES
    return CORRIDORS if of_corridors else None


class Families:
    def __init__(self, blocks: list[Block], names: Names) -> None:
        self.names = names
        self.all: list[Family] = []
        self.unplaced: list[Block] = []
        by_layout = defaultdict(list)
        has_units = any(map(names.bus_param, blocks))
        for block in blocks:
            exact = None if block.set_name else _by_exact_names(block, has_units)
            by_layout[exact or layout_of(block, names)].append(block)
        self.unplaced += by_layout[None]
        self._group_buses(by_layout[BUSES])
        self._bus_keys = {key[0] for family in self.all for key in family.keys}
        self._group_circuits(by_layout[CORRIDORS])
        if by_layout[DC_LINES]:
            self._found(DC_LINES, by_layout[DC_LINES][0]).blocks += by_layout[DC_LINES][1:]
            self._count_keys(self.all[-1])

    def _columns(self, params: list[str]) -> set[Column]:
        return self.names.columns(params, CORRIDORS)

    def _found(self, layout: Layout, block: Block) -> Family:
        self.all.append(Family(layout, block.set_name, self.names.affix(block), [block]))
        return self.all[-1]

    def _group_buses(self, blocks: list[Block]) -> None:
        """Make one family of the statements keyed by bus, and one for each with a bus param."""
        main, located, rest = Family(BUSES), [], []
        for block in blocks:
            subject = self.names.subject(block)
            has_demand = schema.DEMAND in self.names.columns(block.params, BUSES)
            if self.names.bus_param(block) and subject != "buses" and (subject or not has_demand):
                located.append(self._found(BUSES, block))
                located[-1].is_located = True
            else:
                rest.append(block)
        for block in rest:
            columns = self.names.columns(block.params, BUSES)
            own = (f for f in located if self._belongs(block, columns, f))
            family = next(own, main)
            family.blocks.append(block)
            family.set_name = family.set_name or block.set_name
        for family in located:
            if len(family.params) == 1:  # the buses of something that has no power
                self.all.remove(family)
                self.unplaced += family.blocks
        if main.blocks:
            self.all.insert(0, main)

    def _belongs(self, block: Block, columns: set[Column], family: Family) -> bool:
        if block.set_name:
            return block.set_name == family.set_name
        title = read_title(f"{family.set_name} {family.affix} {family.params[0]}")
        given = self.names.columns(family.params, BUSES)
        if (schema.DEMAND in columns) != (title.subject == "loads") or columns & given:
            return False
        affix = self.names.affix(block)
        own = members_of(block, {key[0] for key in family.keys})
        return own <= family.keys and (not affix or affix[:3] == family.affix[:3])

    def _group_circuits(self, blocks: list[Block]) -> None:
        """Make a family for each statement of reactances, unless it continues one."""
        families: list[Family] = []
        rest = []
        has_x = schema.REACTANCE in self._columns([name for b in blocks for name in b.params])
        for block in blocks:
            affix = self.names.affix(block)
            same = [f for f in families if f.affix == affix and block.set_name in ("", f.set_name)]
            telling = {schema.REACTANCE} if has_x and not block.set_name else _IMPEDANCES
            if not telling & self._columns(block.params):
                rest.append(block)
            elif same:
                same[0].blocks.append(block)
            else:
                families.append(self._found(CORRIDORS, block))
        if not families and rest:
            families.append(self._found(CORRIDORS, rest.pop(0)))
        for family in families:
            peers = [b for b in rest if len(families) == 1 or self.names.affix(b) == family.affix]
            self._count_keys(family, [b for b in peers if not self._is_other(b, family)])
        for block in rest:
            self._place(block, families)

    def _is_other(self, block: Block, family: Family) -> bool:
        """Whether a statement lists circuits of its own."""
        own = self._columns(block.params)
        shared = own & self._columns(family.params)
        return block.set_name not in ("", family.set_name) and {schema.FROM, schema.TO} <= shared

    def _count_keys(self, family: Family, peers: list[Block] | None = None) -> None:
        blocks = [*family.blocks, *(peers or ())]
        columns = self.names.columns([n for block in blocks for n in block.params], family.layout)
        if not {schema.FROM, schema.TO} <= columns:  # alone, `a` is a tap and not Spanish
            family.key_count = corridor_key_count(blocks, lambda t: key_of(t) in self._bus_keys)

    def _place(self, block: Block, families: list[Family]) -> None:
        columns, affix = self._columns(block.params), self.names.affix(block)
        if not block.tokens:  # `param nmax := 3` holds for every row that may be built
            priced = [f for f in families if schema.COST in self._columns(f.params)]
            own = [f for f in families if f.affix == affix != ""]
            for family in own or (priced if schema.MAX_NEW in columns else []) or families:
                family.blocks.append(block)
            return

        def fit(family: Family) -> tuple[bool, bool, bool, bool, float]:
            keys, theirs = keys_of(block, family.key_count), family.keys
            lacks = not columns & self._columns(family.params)
            named, marked = block.set_name == family.set_name != "", affix == family.affix != ""
            return named, marked, keys <= theirs, lacks, len(keys & theirs) / len(keys | theirs)

        best = max(families, key=fit) if len(families) > 1 else families[0]
        if self._is_other(block, best):
            self._count_keys(self._found(CORRIDORS, block))
        elif len(families) > 1 and sum(fit(family) == fit(best) for family in families) > 1:
            self.unplaced.append(block)
        else:
            best.blocks.append(block)
