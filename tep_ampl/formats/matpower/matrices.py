"""The rows of a MATPOWER struct's matrices by column name, and an account of what was used."""

from collections import Counter
from collections.abc import Iterator
from math import isfinite, isnan, nan
from pathlib import Path
from typing import Any, NamedTuple

from tep_ampl.errors import InputError
from tep_ampl.formats.draft import as_count
from tep_ampl.formats.mapping.model import IGNORE, UNREAD, CaseMap, TableMap
from tep_ampl.formats.mapping.reader import choices
from tep_ampl.formats.matpower import columns
from tep_ampl.formats.matpower.mapping import ROLES, Entry, Fields, owner_of, role_of
from tep_ampl.formats.matpower.matlab import Matrix
from tep_ampl.formats.notes import warn_of_guess
from tep_ampl.formats.text import number_text
from tep_ampl.formats.unread import columns_note, is_neutral
from tep_ampl.network.extras import MAY_MATTER, SEE_MAPPING, ScenarioRow, TableRead
from tep_ampl.network.validation import Faults, listed, named, quoted, warn

_EMERGENCY_RATINGS = "rate_b", "rate_c"
_THINGS = {
    "gen": ("generator", "generators"),
    "branch": ("branch", "branches"),
    "ne_branch": ("candidate", "candidates"),
    "dcline": ("DC line", "DC lines"),
}


def text_of(entry: Entry) -> str:
    return entry if isinstance(entry, str) else number_text(entry)


def is_blank(entry: Entry) -> bool:
    return isnan(entry) if isinstance(entry, float) else not entry


def text_in(entry: Entry | None) -> str:
    return "" if entry is None or is_blank(entry) else text_of(entry)


def year_in(entry: Entry | None) -> Any:
    """A whole number, None for a blank, or else the entry, for the rules to refuse."""
    if entry is None or is_blank(entry):
        return None
    return as_count(entry) if isinstance(entry, float) else entry


class Item(NamedTuple):
    """One row of a matrix."""

    place: str
    number: int  # from 1
    fields: dict[str, float]
    added: dict[str, Entry]

    def text(self, name: str) -> str:
        return text_of(self.added.get(name, ""))

    def known(self, name: str) -> float | None:
        entry = self.added.get(name)
        return entry if isinstance(entry, float) and isfinite(entry) else None


class Struct:
    """The fields that a mapping has read, and an account of the rest."""

    def __init__(self, fields: Fields, mapping: CaseMap, path: Path, faults: Faults) -> None:
        self.fields, self.path, self.faults = fields, path, faults
        self.entries = {
            field: TableMap(field, UNREAD, why="not in the mapping") for field in fields.matrices
        }
        for entry in mapping.tables:
            self._take(entry, mapping.place_of(entry))
        for field in "bus", "gen":
            if fields.matrices[field].rows and not self.entries[field].is_read:
                faults.add(str(mapping.path), f"mpc.{field} must have the role {role_of(field)!r}")
        if mapping.path:
            faults.raise_any()
        self.matrices = {f: m for f, m in fields.matrices.items() if self.entries[f].is_read}
        self.broken_buses: set[float] = set()  # their branches aren't blamed too
        self._joined: dict[str, str] = {}  # each field that adds columns, and to which matrix
        self._misfits: dict[str, str] = {}  # and each that can't, with the reason
        self._out_of_service: dict[str, list[int]] = {}

    def _take(self, entry: TableMap, place: str) -> None:
        field = entry.place.removeprefix("mpc.")
        if field not in self.entries:
            if entry.is_read:
                others = choices(entry.place, (f"mpc.{name}" for name in self.entries))
                self.faults.add(place, f"{self.path} has no such field. {others}")
            return
        self.entries[field] = entry
        if not entry.is_read:
            return
        if entry.role != role_of(field):
            roles = listed([repr(role) for role in (role_of(field), UNREAD, IGNORE) if role])
            self.faults.add(place, f"the only roles of this field are {roles}")
        names, meant = self.fields.names(field), Counter[str]()
        for key, use in (pair for pair in entry.uses() if pair[1].is_read):
            meant[use.meaning] += 1
            if key not in names:
                self.faults.add(place, f"there is no column {quoted(key)}. {choices(key, names)}")
            elif meant[use.meaning] > 1:
                self.faults.add(place, f"two columns are {use.meaning}: ignore one")

    def items(self, table: str) -> Iterator[Item]:
        """Each row's fields by name. A faulty one is reported, and stood in for."""
        matrix = self.matrices.get(table, Matrix(0, []))
        if not matrix.rows:
            return
        width = self.fields.width(table)
        positions = self._positions(table, width)
        added = self._added_columns(table)
        for at, row in enumerate(matrix.rows):
            place = self.place_of(table, at)
            if len(row.entries) != width:
                rule = f"the row has {len(row.entries)} columns, and the others {width}"
                self.faults.add(place, rule)
                if table == "bus" and isinstance(bus := row.entries[0], float):
                    self.broken_buses.add(bus)
                continue
            fields = {n: self._number(place, n, row.entries[c]) for n, c in positions.items()}
            more = {name: entries[at] for name, entries in added.items()}
            yield Item(place, at + 1, columns.DEFAULTS | fields, more)

    def place_of(self, field: str, at: int) -> str:
        if names := self.fields.row_names.get(field):
            return f"{self.path}, {names[at]}"
        return f"{self.path}, line {self.matrices[field].rows[at].line} (mpc.{field} row {at + 1})"

    def numbers(self, table: str, name: str, default: float = 0.0) -> list[float]:
        """A column by its own name, whatever the mapping says, with NaN for what is no number."""
        if table not in self.matrices:
            return []
        rows, names = self.matrices[table].rows, self.fields.names(table)
        if name not in names:
            return [default] * len(rows)
        at = names.index(name)
        return [e if isinstance(e := row.entries[at], float) else nan for row in rows]

    def mapped(self, table: str, meaning: str) -> list[float]:
        """The `numbers` of the column that has this meaning; zeros if none has."""
        return self.numbers(table, self._key_of(table, meaning)) if table in self.matrices else []

    def leave_out(self, table: str, item: Item) -> None:
        """Note a row that is out of service."""
        self._out_of_service.setdefault(table, []).append(item.number)

    def tables_read(self) -> list[TableRead]:
        tables = []
        for field, matrix in self.fields.matrices.items():
            why = self._misfits.get(field) or self.entries[field].why or "as the mapping says"
            role, details = ROLES.get(field, ("", why)) if field in self.matrices else ("", why)
            if added := [other for other, table in self._joined.items() if table == field]:
                details += f"; with {listed(added)}"
            if matrix.rows and field not in self._joined:
                tables.append(TableRead(f"mpc.{field}", role, len(matrix.rows), details))
        return tables

    def warn_of_omissions(self) -> None:
        for table, rows in self._out_of_service.items():
            things = f"{len(rows):,} {_THINGS[table][len(rows) > 1]}"
            where = f"mpc.{table} {named('row', 'rows', rows)}"
            if names := self.fields.row_names.get(table):
                where = listed([names[row - 1] for row in rows])
            warn(str(self.path), f"left out {things} with status 0, out of service: {where}")
        for field, matrix in self.fields.matrices.items():
            place = f"{self.path}, line {matrix.line}"
            if matrix.rows and self.entries[field].role == UNREAD:
                which = ", ".join(matrix.column_names[:12])
                what = f"mpc.{field} is not modelled and is left out, which {MAY_MATTER}"
                warn_of_guess(place, f"{what}. It has {which}" if which else what)
            elif names := [n for n in self._unread(field) if n not in _EMERGENCY_RATINGS]:
                warn_of_guess(place, f"in mpc.{field}, {columns_note(names)}")

    def outage_notes(self) -> list[str]:
        """Notes on emergency ratings that a mapping leaves unread, unless they say nothing new."""
        notes = []
        for field in ("branch", "ne_branch"):
            if names := [n for n in self._unread(field) if self._is_emergency_rating(field, n)]:
                which = listed([f"rate{name[-1].upper()} ({name})" for name in names])
                notes.append(
                    f"{self.path.name}: mpc.{field} has emergency ratings in {which}. The mapping "
                    f"leaves them unread, which {MAY_MATTER} {SEE_MAPPING}."
                )
        return notes

    def _is_emergency_rating(self, field: str, name: str) -> bool:
        if name not in _EMERGENCY_RATINGS:
            return False
        normal = self._key_of(field, "rate_a")
        pairs = zip(*(self.fields.cells(field, n) for n in (name, normal)), strict=True)
        return any(mw not in (0, usual) for mw, usual in pairs)

    def _unread(self, field: str) -> list[str]:
        """The columns of a field that is read which are neither read, ignored nor neutral."""
        if field not in self.matrices or field in self._misfits:
            return []
        if field == columns.SCENARIOS:
            return [name for name in self.fields.names(field) if name not in ScenarioRow._fields]
        if field not in columns.COLUMNS and not owner_of(field):
            return []
        unread = filter(self.entries[field].leaves_unread, self.fields.names(field))
        return [name for name in unread if not is_neutral(name, self.fields.cells(field, name))]

    def _key_of(self, field: str, meaning: str) -> str:
        return next((key for key, use in self.entries[field].uses() if use.meaning == meaning), "")

    def _positions(self, table: str, width: int) -> dict[str, int]:
        matrix, names = self.matrices[table], self.fields.names(table)
        keys = {name: self._key_of(table, name) for name in columns.READ[table]}
        positions = {name: names.index(key) for name, key in keys.items() if key in names[:width]}
        absent = [n for n in columns.READ[table] if n not in {*positions, *columns.DEFAULTS}]
        if absent or len(names) != width:
            what = f"lacks {listed(absent)}" if absent else f"has {len(names)} column names"
            place = f"{self.path}, line {matrix.line}"
            self.faults.add(place, f"mpc.{table} {what}: its rows have {width} columns")
            self.faults.raise_any()
        return positions

    def _number(self, place: str, name: str, entry: Entry) -> float:
        if isinstance(entry, float) and (
            isfinite(entry) or (name in columns.MAY_BE_INFINITE and not isnan(entry))
        ):
            return entry
        if name != "base_kv":  # which only a price estimate needs
            self.faults.add(place, f"{name} must be a finite number, not {quoted(entry)}")
        return columns.DEFAULTS.get(name, 1.0)

    def _added_columns(self, table: str) -> dict[str, list[Entry]]:
        count = len(self.matrices[table].rows)
        found: dict[str, list[Entry]] = {}
        for field, matrix in self.matrices.items():
            if table not in (field, owner_of(field)):
                continue
            keys = {
                name: key for name in columns.ADDED[table] if (key := self._key_of(field, name))
            }
            wanted = {name: self.fields.cells(field, key) for name, key in keys.items()}
            size = next((len(entries) for entries in wanted.values() if len(entries) != count), 0)
            if size or not all(wanted.values()):
                place = f"{self.path}, line {matrix.line}"
                fault = f"mpc.{field} has {size} entries for the {count} rows of mpc.{table}"
                if columns.ESSENTIAL & wanted.keys():
                    raise InputError(f"{place}: {fault}")
                warn(place, f"{fault}, and is left out")
                self._misfits[field] = f"not a row for each of mpc.{table}"
            elif wanted:
                found |= wanted
                if field != table:
                    self._joined[field] = table
        return found
