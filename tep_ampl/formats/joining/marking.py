"""Give each table the role and the columns that its mapping says, and check that they suffice."""

from tep_ampl.formats import schema, units
from tep_ampl.formats import study_schema as study
from tep_ampl.formats.columns import Found
from tep_ampl.formats.headers import EXACT, LOOSE, Heading, unit_in
from tep_ampl.formats.joining import reshaping
from tep_ampl.formats.joining.hourly_loads import as_profiles, is_hourly
from tep_ampl.formats.joining.places import no_such_column
from tep_ampl.formats.joining.series import Series
from tep_ampl.formats.joining.states import NO, states_in_column
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.tags import Tag
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.mapping import vocabulary as words
from tep_ampl.formats.mapping.model import UNKNOWN_UNIT, CaseMap, Lookup, TableMap, Use
from tep_ampl.formats.mapping.reader import choices
from tep_ampl.formats.schema import COST, EXISTING, FROM, LABEL, MAX_NEW, TO, Column
from tep_ampl.network.validation import Faults, listed, quoted


class Marker:
    """Applies each entry of a mapping to a copy of its table."""

    def __init__(
        self, mapping: CaseMap, located: dict[TableMap, Table], faults: Faults, base_mva: float
    ) -> None:
        self.mapping, self.located, self.faults = mapping, located, faults
        self._marked: dict[TableMap, Table] = {}
        self.base_mva = base_mva
        self.hourly_loads: list[Series] = []

    def marked(self, entry: TableMap) -> Table:
        if entry in self._marked:
            return self._marked[entry]
        table, own = self._chosen_part(entry), entry
        if any(use.bus for _, use in entry.uses()):
            table, own = self._by_bus(table, entry)
        self._marked[entry] = table  # before its lookups, which may lead back to it
        table.role, table.layout = own.role, words.TABLES.roles[own.role].layout
        table.title_tag, table.tags = Tag(own.scenario, own.year), {}
        table.group, table.adds_up = entry.group, entry.adds_up
        table.of_transformers = entry.transformers or entry.role == words.TRANSFORMERS
        uses = [(key, use) for key, use in own.uses() if use.is_read]
        self._read_as(table, [(key, use) for key, use in uses if key in table.keys])
        borrowed = [(key, use) for key, use in uses if key not in table.keys]
        for lookup in entry.lookups:
            self._look_up(table, entry, lookup, [key for key, _ in borrowed])
        self._read_as(table, [(key, use) for key, use in borrowed if key in table.keys])
        self._derive(table, own)
        return table

    def _chosen_part(self, entry: TableMap) -> Table:
        """The rows that the entry keeps, without the columns that only another entry lists."""
        found = self.located[entry]
        table = found.copy()
        if entry.last_row:
            table.rows = [row for row in table.rows if row.number <= entry.last_row]
        for key, use in (pair for pair in entry.uses() if pair[1].keep):
            at = table.keys.index(key)
            kept = [row for row in table.rows if table.text(row, at) in use.keep]
            if not kept:
                texts = (table.text(row, at) for row in table.rows)
                rule = f"no row has {quoted(key)} {listed(list(map(quoted, use.keep)))}"
                advice = choices(use.keep[0], texts)
                self.faults.add(self.mapping.place_of(entry), f"{rule}. {advice}")
            table.rows = kept
        if left_out := len(found.rows) - len(table.rows):
            table.remarks.append(f"the mapping leaves out {left_out:,} more")
        others = {k for e, t in self.located.items() if t is found for k in e.columns}
        for at, key in enumerate(table.keys[: len(table.names)]):
            if key in others and key not in entry.columns:
                table.also_read.add(at)
        return table

    def _by_bus(self, table: Table, entry: TableMap) -> tuple[Table, TableMap]:
        table.also_read = set()
        if is_hourly(table, entry, [e for e in self.located if e.is_read and e is not entry]):
            table, entry, series = as_profiles(table, entry, Values(self.faults, [], self.base_mva))
            self.hourly_loads.append(series)
            return table, entry
        when = schema.SCENARIO.key, schema.YEAR.key
        keys = [table.keys.index(key) for key, use in entry.uses() if use.meaning in when]
        if len({tuple(map(row.shown, keys)) for row in table.rows}) < len(table.rows):
            rule = "with a column for each bus, each row needs a scenario or year of its own"
            self.faults.add(table.header_place, rule)
        return reshaping.with_a_row_for_each_bus(table, entry)

    def _read_as(self, table: Table, uses: list[tuple[str, Use]]) -> None:
        meanings = words.TABLES.roles[table.role].meanings
        as_typed = table.layout.columns if table.layout else (FROM, TO)
        for key, use in uses:
            at, column = table.keys.index(key), meanings[use.meaning]
            table.names += [""] * (at + 1 - len(table.names))
            if not table.shown_names[at]:
                table.written[at] = key
            table.also_read.add(at)
            if use.values:
                reshaping.restate(table, at, use.values)
            if column is words.ENDS:
                reshaping.split_ends(table, at)
            elif column is schema.YEAR:
                if table.year_at is not None:
                    self.faults.add(table.header_place, "only one column may be the year")
                table.year_at = at
            elif column is schema.SCENARIO:
                table.scenario_at.append(at)
            elif use.fills_blanks:
                table.other_costs.append(Found(at, _heading(column, use)))
            elif column is words.CIRCUIT_NAME:
                table.add(at, Heading(schema.ID, LOOSE))
            elif column in (words.OTHER_NAME, schema.NAME):
                table.other_names.append(at)
            typed = column.exact or (column in as_typed and column is not schema.SCENARIO)
            if typed and not use.fills_blanks:
                table.add(at, _heading(column, use))
                if tag := Tag(use.scenario, use.year):
                    table.tags[at] = tag

    def _look_up(self, table: Table, entry: TableMap, lookup: Lookup, keys: list[str]) -> None:
        place = f"{self.mapping.place_of(entry)}, lookups"
        read = [e for e in self.located if e.is_read and e is not entry]
        lenders = [e for e in read if e.place == lookup.place and lookup.row in (0, e.row)]
        if not lenders:
            rule = f"no other table that is read has the place {quoted(lookup.place)}"
            self.faults.add(place, f"{rule}. {choices(lookup.place, (e.place for e in read))}")
            return
        start = lookup.key("")
        taken = [key.removeprefix(start) for key in dict.fromkeys(keys) if key.startswith(start)]
        own, theirs = ([pair[side] for pair in lookup.by] for side in (0, 1))
        lender = max(map(self.marked, lenders), key=lambda t: len({*taken, *theirs} & {*t.keys}))
        lacking = [(table, k) for k in own if k not in table.keys]
        lacking += [(lender, k) for k in (*theirs, *taken) if k not in lender.keys]
        for lacker, key in lacking:
            self.faults.add(place, no_such_column(lacker, key))
        if lacking:
            return
        own_keys, their_keys = (
            reshaping.row_keys(t, list(map(t.keys.index, by)), lookup.by_ends)
            for t, by in ((table, own), (lender, theirs))
        )
        columns = list(map(lender.keys.index, taken))
        matches = reshaping.looked_up(own_keys, lender, their_keys, columns)
        for row, options in zip(table.rows, matches, strict=True):
            if len(options) > 1:
                rule = f"several rows of {lender.place} match this one, and they differ"
                self.faults.add(table.place_of(row), rule)
        for c, (key, at) in enumerate(zip(taken, columns, strict=True)):
            cells = [next(iter(options))[c] if options else None for options in matches]
            table.add_column(lender.shown_names[at], cells, lookup.key(key))
        table.remarks.append(f"joined with {lender.name or lender.place}")

    def _derive(self, table: Table, entry: TableMap) -> None:
        """Apply what one column says of another: a status, a unit or a share."""
        for key, use in (pair for pair in entry.uses() if pair[0] in table.keys):
            at = table.keys.index(key)
            if use.meaning == words.IN_SERVICE.key:
                reshaping.put_out_of_service(table, at)
            for numbers in (table.keys.index(name) for name in use.of if name in table.keys):
                _state_units(table, numbers, at)
        if entry.priced_rows_are_candidates and COST in table:
            reshaping.status_by_cost(table)
        for least, most in schema.LEAST_OF.items():
            if schema.SHARES[least] in table and most in table:
                for at, heading in list(table.rivals[most]):
                    table.add(at, heading._replace(column=least))


def _heading(column: Column, use: Use) -> Heading:
    usable = use.unit != UNKNOWN_UNIT
    unit = use.unit if usable else ""
    return Heading(column, EXACT, unit, usable, "", use.currency, use.base_mva, use.part)


def _state_units(table: Table, numbers: int, stated: int) -> None:
    said = set(map(unit_in, table.texts(stated)))
    for rivals in table.rivals.values():
        for r, (at, heading) in enumerate(rivals):
            if at == numbers and len(said) == 1 and (unit := min(said)):
                usable = units.fits(heading.column.quantity, unit)
                rivals[r] = Found(at, heading._replace(unit=unit, usable=usable))
                return
    reshaping.put_units_in_cells(table, numbers, stated)


def check_header(table: Table, faults: Faults) -> None:
    """Add a fault for each column that the table's role needs, and for each that has a rival."""
    if table.layout is study.PROFILES:  # several of its columns may have one meaning
        return
    if table.layout is schema.BUSES:
        needed = [LABEL]
        if not table.powers and table.role in (words.LOADS, words.GENERATORS):
            needed.append(schema.DEMAND if table.role == words.LOADS else schema.GEN_MAX)
        if table.role == words.SCENARIOS and not table.varies:
            rule = "a table of scenarios needs a column 'scenario' or 'year'"
            faults.add(table.header_place, rule)
    elif table.role in study.LISTINGS:
        needed = [c for c in study.BY_NAME[table.role].columns if c.required]
    elif table.layout is schema.DC_LINES:
        needed = [FROM, TO, schema.DC_MAX]
    else:
        needed = [FROM, TO, schema.CAPACITY, *([COST] if _needs_cost(table) else [])]
        if table.role == words.WHOLE and EXISTING not in table and schema.STATUS not in table:
            advice = "Add it or a status column, or call the table 'Existing lines' or 'Candidates'"
            faults.add(table.header_place, f"{table.lacks(EXISTING)}. {advice}")
        if table.role == words.DECIDED and EXISTING in table:
            rule = "these circuits are all committed, so the table can't count existing ones"
            faults.add(table.header_place, f"{rule}. Call it 'Candidates', with a column min_new")
        if not table.has_impedance:
            advice = "" if COST in table else ". If these are DC lines, call the table 'DC lines'"
            faults.add(table.header_place, table.lacks(schema.REACTANCE) + advice)
        elif schema.REACTANCE in table and schema.SUSCEPTANCE in table:
            faults.add(table.header_place, "give the reactance or the susceptance, not both")
    shared = [column for column, share in schema.SHARES.items() if share in table]
    whole = [schema.LEAST_OF.get(column, column) for column in shared]
    table.check(faults, *needed, *(c for c in whole if table.layout and c in table.layout.columns))


def _needs_cost(table: Table) -> bool:
    limited = states_in_column(table, MAX_NEW) - {NO}
    unbuilt = NO in states_in_column(table, EXISTING)
    offered = table.role in (words.NEW, words.WHOLE) or table.other_costs
    return bool(offered or limited or (unbuilt and MAX_NEW not in table))
