"""Join the statements of one family by their keys, into a table."""

from collections import defaultdict
from math import inf, isfinite

from tep_ampl.formats import schema
from tep_ampl.formats.cells import Cell
from tep_ampl.formats.columns import ranked, summands
from tep_ampl.formats.dat.families import Family
from tep_ampl.formats.dat.indices import split_by_tag
from tep_ampl.formats.dat.names import Names
from tep_ampl.formats.dat.rows import (
    bus_key_count,
    counts_circuits_last,
    dat_table,
    key_of,
    keys_of,
    number_of,
    rows_of,
)
from tep_ampl.formats.dat.syntax import Block
from tep_ampl.formats.dat.tokens import Token
from tep_ampl.formats.dat.writer import NO_LIMIT_MW
from tep_ampl.formats.headers import YEAR, Heading, plain
from tep_ampl.formats.joining.parts import kind_in
from tep_ampl.formats.joining.table import Row, Table, headings_of
from tep_ampl.formats.joining.tags import Tag
from tep_ampl.formats.joining.titles import read_title
from tep_ampl.formats.schema import BUSES, CORRIDORS, DC_LINES, Column
from tep_ampl.formats.study_schema import GENERATOR, OF_UNITS
from tep_ampl.network.validation import Faults, check_size, listed, quoted, warn

Key = tuple[str, ...]
Spelling = dict[str | float, str]  # of each bus, as first written
# Models often declare these with `default 0`, and their data then lists only the others.
_SPARSE = schema.DEMAND, schema.GEN_MAX, schema.EXISTING
_ENDS = schema.FROM, schema.TO


def number_at(name: str, token: Token, faults: Faults, may_be_infinite: bool = False) -> Cell:
    number = number_of(token)
    if number is not None and (may_be_infinite or isfinite(number)):
        return number
    hint = ": a .dat file takes a decimal point" if "," in token.text else ""
    faults.add(token.place, f"{name} must be a finite number, not {quoted(token.text)}{hint}")
    return ...


class Members:
    """The buses, plants or circuits of one family, with their cells by key."""

    def __init__(self, family: Family, names: Names, spelling: Spelling, faults: Faults) -> None:
        self.family, self.names, self.spelling, self.faults = family, names, spelling, faults
        self.layout, self.params = family.layout, family.params
        self.title = " ".join(filter(_is_telling, (family.set_name, family.affix)))
        of_buses = family.blocks if self.layout is BUSES else []
        self.located = next(filter(None, map(names.bus_param, of_buses)), None)
        self.by_bus = self.layout is BUSES and not family.is_located
        self.cores = [self._core(name) for name in self.params]
        self.used = self._choose()
        self.first: dict[Key, Token] = {}
        self.cells: dict[Key, dict[tuple[str, Tag], Cell]] = {}  # by param, year and scenario
        self.taken: list[tuple[Block, Tag]] = []

    def _core(self, name: str) -> str:
        core = self.names.core(name)
        if name == self.located:
            return "" if self.by_bus else "bus"
        if self.by_bus and kind_in(name):
            return name  # `Pg_hydro` and `Pg_wind` add up
        heading = self.names.heading(name, self.layout)
        from_keys = (schema.ID, *_ENDS) if self.family.key_count > 1 else (schema.ID,)
        return "" if heading and heading.column in from_keys else core

    def _choose(self) -> dict[str, Heading]:
        subject = "" if self.by_bus else read_title(self.title).subject or "generators"
        rivals = ranked(headings_of(self.cores, self.layout, subject))
        return {
            self.params[found.at]: found.heading
            for own in rivals.values()
            for found in summands(own)
        }

    def table(self, sets: list[Block]) -> Table:
        self._join(self._in_reading_order(sets), sets)
        self._fill_gaps()
        key_names = self._key_names()
        tags: dict[str, dict[Tag, None]] = defaultdict(dict)
        for block, tag in self.taken:
            for param in block.params:
                tags[param][tag] = None
        slots = [(param, tag) for param in self.params for tag in tags[param] or [Tag()]]
        cores = dict(zip(self.params, self.cores, strict=True))
        rows = [
            Row(token.line, [*key, *map(self.cells[key].get, slots)], file=token.file)
            for key, token in self.first.items()
        ]
        first = self.family.blocks[0].first
        name = "buses" if self.by_bus else "DC lines" if self.layout is DC_LINES else self.title
        if self.layout is BUSES and not read_title(name).subject:
            name = f"{name} {'loads' if self._has(schema.DEMAND) else 'generators'}"
        names = [*key_names, *(cores[param] for param, _ in slots)]
        table = dat_table(first, name, names, rows)
        table.origin = self.spelling if not self.family.affix else None
        table.written = {at: param for at, (param, _) in enumerate(slots, len(key_names))}
        table.tags = {at: tag for at, (_, tag) in enumerate(slots, len(key_names)) if tag}
        self._warn_of_bus_numbers(table)
        return table

    def _has(self, column: Column) -> bool:
        return any(heading.column is column for heading in self.used.values())

    def _key_names(self) -> list[str]:
        count = self.family.key_count
        if self.layout is BUSES:
            of_units = self._has(schema.GEN_MAX) and {c.key for c in OF_UNITS} & {*self.params}
            named = of_units and GENERATOR.key not in self.params
            return ["bus" if self.by_bus else GENERATOR.key if named else ""]
        if count == 2 or (count == 3 and self.first and counts_circuits_last(list(self.first))):
            return ["from", "to", ""][:count]
        return ["dc_line" if self.layout is DC_LINES else "corridor", "from", "to"][:count]

    def _warn_of_bus_numbers(self, table: Table) -> None:
        param = self.located if self.by_bus else None
        if param and any(cells.get((param, Tag())) != key[0] for key, cells in self.cells.items()):
            warn(table.source, f"a bus is known by its row's key, so {param} is not read")
        for block in self.family.blocks if self.by_bus else ():
            keys = keys_of(block, 1)
            counted = len(keys) > 1 and keys == {(n + 1.0,) for n in range(len(keys))}
            if counted and read_title(block.set_name).subject == "generators":
                what = f"the members of {block.set_name} are taken to be buses"
                warn(block.first.place, f"{what}. If they count generators, add a param gen_bus")

    def _join(self, blocks: list[Block], sets: list[Block]) -> None:
        """Gather the statements' cells by key. Once a set lists the members, none may be added."""
        indexed = [b for b in blocks if self.layout is BUSES and b.params and bus_key_count(b) > 1]
        closed = False
        for block in (block for block in blocks if block not in indexed):
            self._take(block, Tag(), closed)
            closed |= bool(block.set_name and self._is_main(block))
        for block in (block for block in indexed if self.used.keys() & block.params):
            known = {*self.spelling} if self.by_bus else {key_of(t) for t in self.first.values()}
            for tag, part in split_by_tag(block, known, sets, self.faults):
                self._take(part, tag, closed)

    def _take(self, block: Block, tag: Tag, closed: bool) -> None:
        count, kind = self.family.key_count, "bus" if self.by_bus else "row"
        kind = "corridor" if self.layout is CORRIDORS else kind
        self.taken.append((block, tag))
        for row in rows_of(block, count, self.faults):
            key, place = self._key(row[:count]), row[0].place
            name = f"{kind} {quoted(' '.join(key))}"
            if key not in self.first and closed and not block.set_name:
                dated = self.layout is not BUSES and YEAR.fullmatch(key[-1])
                hint = f". If that is a year, {schema.ONLY_POWERS_VARY}" if dated else ""
                self.faults.add(place, f"unknown {name}{hint}")
                continue
            first, cells = self.first.setdefault(key, row[0]), self.cells.setdefault(key, {})
            if any((param, tag) in cells for param in block.params if param in self.used):
                self.faults.add(place, f"{name} is repeated (first at {first.place})")
            for param, token in zip(block.params, row[count:], strict=True):
                cells[param, tag] = self._cell(param, block.default if token.bare == "." else token)
        check_size(block.first.file, len(self.first) * self.by_bus, len(self.first))

    def _is_main(self, block: Block) -> bool:
        main = (schema.DEMAND,) if self.layout is BUSES else (schema.REACTANCE, schema.SUSCEPTANCE)
        headings = (self.used[name] for name in block.params if name in self.used)
        listing = self.located in block.params
        return not block.params or listing or any(heading.column in main for heading in headings)

    def _in_reading_order(self, sets: list[Block]) -> list[Block]:
        """The family's statements, after any table or `set` statement that lists the members."""
        count = self.family.key_count
        blocks = sorted(self.family.blocks, key=lambda b: not (b.set_name and self._is_main(b)))
        if blocks[0].set_name and self._is_main(blocks[0]):
            return blocks
        given = self.family.keys
        usual = self.layout.names.split() + ("bar b n nb ob" if self.by_bus else "ram l ol").split()
        if not self.by_bus and (self.layout is BUSES or self.family.affix):
            usual = []
        listing = [
            block
            for block in sets
            if block.dimension in (None, count) and len(block.tokens) % count == 0
            if plain(block.set_name) in usual or keys_of(block, count) == given
            if 2 * len(keys_of(block, count) & given) > len(given)
        ][:1]
        if listing and not self.title and _is_telling(listing[0].set_name):
            self.title = listing[0].set_name
        return listing + blocks

    def _key(self, tokens: list[Token]) -> Key:
        if self.by_bus:
            return (self.spelling.setdefault(key_of(tokens[0]), tokens[0].text),)
        first = [self._bus(tokens[0])] if len(tokens) == 2 else [tokens[0].text]
        return (*first, *map(self._bus, tokens[1:]))

    def _bus(self, token: Token) -> str:
        return self.spelling.get(key_of(token), token.text)

    def _cell(self, name: str, token: Token | None) -> Cell:
        if token is None:
            return None
        column = self.used[name].column if name in self.used else None
        if name == self.located or column in _ENDS:
            return self._bus(token)
        if column is None or column.descriptive or column.quantity in ("label", "flag"):
            number = number_of(token)
            return token.text if number is None or not isfinite(number) else number
        unbounded = column is schema.CAPACITY or column.quantity == "angle"
        cell = number_at(name, token, self.faults, unbounded)
        unlimited = column is schema.CAPACITY and isinstance(cell, float) and cell >= NO_LIMIT_MW
        return inf if unlimited else cell

    def _has_untagged(self, name: str) -> bool:
        """Whether a param with no year gives the same power, for the blanks of this one."""
        own = self.names.columns([name], self.layout)
        return any(own & self.names.columns(b.params, self.layout) for b, t in self.taken if not t)

    def _fill_gaps(self) -> None:
        for block, tag in self.taken:
            for name in block.params:
                gaps = [key for key, cells in self.cells.items() if (name, tag) not in cells]
                if block.default:
                    value = self._cell(name, block.default)
                elif tag and self._has_untagged(name):
                    continue
                elif gaps and name in self.used and self.used[name].column in _SPARSE:
                    keys = listed(["-".join(key) for key in gaps]) + (f" in {tag}" if tag else "")
                    warn(block.first.file, f"{name} has no value for {keys}, so 0 is assumed")
                    value = 0.0
                else:
                    continue
                for key in gaps:
                    self.cells[key][name, tag] = value


def _is_telling(name: str) -> bool:
    """Whether a set's name can say what it holds. One called `N` or `E` may be anything."""
    return len(name) > 1
