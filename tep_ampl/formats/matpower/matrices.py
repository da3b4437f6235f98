"""The rows of a MATPOWER struct's matrices by column name, and an account of what was used."""

from collections import Counter
from collections.abc import Iterator
from math import isfinite, isnan
from pathlib import Path
from typing import NamedTuple

from tep_ampl.errors import InputError
from tep_ampl.formats.matpower import columns
from tep_ampl.formats.matpower.matlab import Matrix
from tep_ampl.formats.text import number_text
from tep_ampl.network.extras import TableRead
from tep_ampl.network.validation import Faults, listed, quoted, warn

Entry = float | str

_ROLES = {
    "bus": ("buses", "Pd and Gs in MW, kV"),
    "gen": ("generators", "Pmax and Pmin in MW"),
    "branch": ("existing lines", "x in pu, rateA in MW, degrees"),
    "ne_branch": ("candidates", "x in pu, rateA in MW, degrees"),
    "dcline": ("DC lines", "limits and losses in MW"),
    columns.SCENARIOS: ("scenarios", "powers in MW"),
}
_THINGS = {
    "gen": ("generator", "generators"),
    "branch": ("branch", "branches"),
    "ne_branch": ("candidate", "candidates"),
    "dcline": ("DC line", "DC lines"),
}
# Fields that can't change which circuits the grid needs.
_DESCRIPTIVE = ("gencost", "dclinecost", "areas", "gentype", "genfuel", "gen_name", "branch_name")
_POSITIONS = ("bus_geo", "bus_coord", "bus_coords", "bus_loc", "bus_xy")


class Item(NamedTuple):
    """One row of a matrix."""

    place: str
    number: int  # from 1
    fields: dict[str, float]
    added: dict[str, Entry]

    def text(self, name: str) -> str:
        entry = self.added.get(name, "")
        return entry if isinstance(entry, str) else number_text(entry)

    def known(self, name: str) -> float | None:
        entry = self.added.get(name)
        return entry if isinstance(entry, float) and isfinite(entry) else None


class Struct:
    def __init__(self, matrices: dict[str, Matrix], path: Path, faults: Faults) -> None:
        self.matrices, self.path, self.faults = matrices, path, faults
        self.broken_buses: set[float] = set()  # their branches aren't blamed too
        self._used: dict[str, tuple[str, str]] = {}  # each field's role, and its columns
        self._joined: dict[str, str] = {}  # each field that adds columns, and to which matrix
        self._out_of_service: dict[str, list[int]] = {}

    def items(self, table: str) -> Iterator[Item]:
        """Each row's fields by name. A faulty one is reported, and stood in for."""
        matrix = self.matrices.get(table, Matrix(0, []))
        if not matrix.rows:
            return
        width = Counter(len(row.entries) for row in matrix.rows).most_common(1)[0][0]
        positions = self._positions(table, width)
        self.mark_used(table)
        added = self._added_columns(table)
        for at, row in enumerate(matrix.rows):
            place = f"{self.path}, line {row.line} (mpc.{table} row {at + 1})"
            if len(row.entries) != width:
                rule = f"the row has {len(row.entries)} columns, and the others {width}"
                self.faults.add(place, rule)
                if table == "bus" and isinstance(bus := row.entries[0], float):
                    self.broken_buses.add(bus)
                continue
            fields = {n: self._number(place, n, row.entries[c]) for n, c in positions.items()}
            more = {name: entries[at] for name, entries in added.items()}
            yield Item(place, at + 1, columns.DEFAULTS | fields, more)

    def mark_used(self, table: str) -> None:
        self._used[table] = _ROLES[table]

    def texts(self, field: str) -> list[str]:
        """The strings of a cell array that needs no account."""
        rows = self.matrices.pop(field, Matrix(0, [])).rows
        return [entry for row in rows for entry in row.entries if isinstance(entry, str)]

    def leave_out(self, table: str, item: Item) -> None:
        """Note a row that is out of service."""
        self._out_of_service.setdefault(table, []).append(item.number)

    def tables_read(self) -> list[TableRead]:
        tables = []
        for field, matrix in self.matrices.items():
            why = "no bearing on the plan" if _is_descriptive(field) else "not modelled"
            role, details = self._used.get(field, ("", why))
            if added := [other for other, table in self._joined.items() if table == field]:
                details += f"; with {listed(added)}"
            if matrix.rows and field not in self._joined:
                tables.append(TableRead(f"mpc.{field}", role, len(matrix.rows), details))
        return tables

    def warn_of_omissions(self) -> None:
        for table, rows in self._out_of_service.items():
            things = f"{len(rows):,} {_THINGS[table][len(rows) > 1]}"
            where = f"mpc.{table} row{'s' * (len(rows) > 1)} {listed(rows)}"
            warn(str(self.path), f"left out {things} with status 0, out of service: {where}")
        for field, matrix in self.matrices.items():
            known = field in self._used or field in self._joined or _is_descriptive(field)
            if matrix.rows and not known:
                what = f"mpc.{field} is not modelled and is left out, which may change the answer"
                warn(f"{self.path}, line {matrix.line}", what)

    def _positions(self, table: str, width: int) -> dict[str, int]:
        matrix = self.matrices[table]
        named = table == "ne_branch" and matrix.column_names
        names = [name.lower() for name in named or columns.COLUMNS[table]]
        positions = {n: names.index(n) for n in columns.READ[table] if n in names[:width]}
        absent = [n for n in columns.READ[table] if n not in {*positions, *columns.DEFAULTS}]
        if absent or (named and len(names) != width):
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
            if not (field.startswith(f"{table}_") or field == table == "ne_branch"):
                continue
            given = self._named_columns(field, table)
            wanted = {name: given[name] for name in columns.ADDED[table] if name in given}
            size = next((len(entries) for entries in wanted.values() if len(entries) != count), 0)
            if size or not all(wanted.values()):
                place = f"{self.path}, line {matrix.line}"
                fault = f"mpc.{field} has {size} entries for the {count} rows of mpc.{table}"
                if columns.ESSENTIAL & wanted.keys():
                    raise InputError(f"{place}: {fault}")
                warn(place, f"{fault}, and is left out")
                self._used[field] = "", f"not a row for each of mpc.{table}"
            elif wanted:
                found |= wanted
                if field != table:
                    self._joined[field] = table
        return found

    def _named_columns(self, field: str, table: str) -> dict[str, list[Entry]]:
        """By the `%column_names%` comment, or else by the field's own name, as in `bus_lat`."""
        matrix = self.matrices[field]
        rows = [row.entries for row in matrix.rows]
        names = [name.lower() for name in matrix.column_names]
        if not names and field in _POSITIONS:
            keys = [[row.entries[0]] for row in self.matrices[table].rows]
            names = ["bus", "x", "y"] if [row[:1] for row in rows] == keys else ["x", "y"]
        names = [columns.SYNONYMS.get(n, n) for n in names or [field.removeprefix(f"{table}_")]]
        if len(names) == 1:
            return {names[0]: [entry for row in rows for entry in row]}
        whole = [row for row in rows if len(row) == len(names)]
        return {name: [row[at] for row in whole] for at, name in enumerate(names)}


def _is_descriptive(field: str) -> bool:
    return field in _DESCRIPTIVE or field.endswith(("_name", "_names"))
