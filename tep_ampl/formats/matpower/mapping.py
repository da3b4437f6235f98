"""The mapping of a MATPOWER file. Its meanings are the format's own names for the columns."""

import re
from collections.abc import Sequence
from statistics import mode

from tep_ampl.formats.mapping.model import IGNORE, UNREAD, CaseMap, TableMap, Use
from tep_ampl.formats.mapping.vocabulary import Role, Vocabulary
from tep_ampl.formats.matpower import columns
from tep_ampl.formats.matpower.matlab import Matrix
from tep_ampl.formats.schema import Column
from tep_ampl.formats.unread import is_harmless, samples_of
from tep_ampl.network.extras import ScenarioRow

Entry = float | str
ADDED = "added columns"
ROLES = {
    "bus": ("buses", "Pd and Gs in MW, kV"),
    "gen": ("generators", "Pmax and Pmin in MW"),
    "branch": ("existing lines", "x in pu, rateA in MW, degrees"),
    "ne_branch": ("candidates", "x in pu, rateA in MW, degrees"),
    "dcline": ("DC lines", "limits and losses in MW"),
    columns.COSTS: ("prices", "per MWh"),
    columns.SCENARIOS: ("scenarios", "powers in MW"),
    **{field: (field.replace("_", " "), "a table of ours") for field in columns.OWN_TABLES},
    columns.PROFILE_NAMES: ("profile names", "a name for each column of factors"),
    columns.PROFILE_FACTORS: ("profile factors", "a row for each of mpc.profiles"),
}
# Fields that can't change which circuits the grid needs.
_DESCRIPTIVE = ("dclinecost", "areas", "gentype", "genfuel")
_SAMPLED_ROWS = 200
_POSITIONS = ("bus_geo", "bus_coord", "bus_coords", "bus_loc", "bus_xy")


def _meanings(*names: str) -> dict[str, Column]:
    return {name: Column(name, "label", columns.MEANINGS[name], "") for name in names}


def standard_meanings(field: str) -> tuple[str, ...]:
    return (*columns.READ.get(field, ()), *columns.FOR_STUDIES.get(field, ()))


MATRICES = Vocabulary(
    "matpower",
    {
        **{
            role: Role(
                f"Only for mpc.{field}: {units}.",
                _meanings(*standard_meanings(field), *columns.ADDED.get(field, ())),
            )
            for field, (role, units) in ROLES.items()
        },
        ADDED: Role(
            "A field such as mpc.bus_geo, with a row for each row of mpc.bus.",
            _meanings(*(name for names in columns.ADDED.values() for name in names)),
        ),
    },
)


def owner_of(field: str) -> str:
    """The matrix that a field such as `bus_geo` adds columns to; "" if none."""
    return next((table for table in columns.ADDED if field.startswith(f"{table}_")), "")


def role_of(field: str) -> str:
    """The one role in which a field can be read; "" if none."""
    return ROLES[field][0] if field in ROLES else ADDED if owner_of(field) else ""


class Fields:
    """The columns of a struct's fields, by name."""

    def __init__(self, matrices: dict[str, Matrix], version: str) -> None:
        self.matrices, self.version = matrices, version
        self.row_names: dict[str, Sequence[str]] = {}  # for messages, if the rows have no lines
        self._widths = {
            field: mode(len(row.entries) for row in matrix.rows)
            for field, matrix in matrices.items()
            if matrix.rows
        }

    def width(self, field: str) -> int:
        """The number of columns in most of a field's rows."""
        return self._widths.get(field, 0)

    def names(self, field: str) -> list[str]:
        """The names of a field's columns.

        By the format, the `%column_names%` comment, or the field's name, as in `bus_lat`.
        """
        matrix, width = self.matrices[field], self.width(field)
        names = [name.lower() for name in matrix.column_names]
        if field == "ne_branch" and names:
            return names
        if field in columns.COLUMNS:
            standard = self._standard(field)
            names = [*standard, *(names[len(standard) :] or self._optional(field))]
            return [*names, *(f"column {at + 1}" for at in range(len(names), width))][:width]
        if not (owner := owner_of(field)):
            return names
        if not names and field in _POSITIONS and owner in self.matrices:
            keys = [row.entries[:1] for row in self.matrices[owner].rows]
            numbered = [row.entries[:1] for row in matrix.rows] == keys
            names = ["bus", "x", "y"] if numbered else ["x", "y"]
        if not names and field == "gen_name" and self._has_a_row_each(field, owner):
            names = ["name", *(f"comment {at}" for at in range(1, width))]  # such as the fuel
        return names or [field.removeprefix(f"{owner}_")]

    def _has_a_row_each(self, field: str, owner: str) -> bool:
        return len(self.matrices[field].rows) == len(self.matrices[owner].rows)

    def _standard(self, field: str) -> list[str]:
        names = columns.COLUMNS[field]
        return names[: names.index("angmin")] if field == "branch" and self._is_old else names

    def _optional(self, field: str) -> list[str]:
        widths = columns.OPTIONAL_WIDTHS.get(field, ())
        if self._is_old:
            widths = {"branch": (15, 17), "gen": (14,)}.get(field, widths)
        names = columns.OPTIONAL[field] if self.width(field) in widths else []
        return names[-4:] if self._is_old and field == "gen" else names

    @property
    def _is_old(self) -> bool:
        """Whether this is version 1, with a solution's flows where version 2 has angle limits."""
        if self.version:
            return self.version == "1"
        return self.width("gen") < 21 and self.width("branch") in (15, 17)

    def cells(self, field: str, name: str, first: int | None = None) -> list[Entry]:
        """A column's entries, in every row or in the `first` so many."""
        names, rows = self.names(field), [row.entries for row in self.matrices[field].rows[:first]]
        if len(names) == 1:
            return [entry for row in rows for entry in row]
        at = names.index(name)
        return [row[at] for row in rows if len(row) == len(names)]

    def guess(self) -> CaseMap:
        return CaseMap(
            [self._entry(field) for field, matrix in self.matrices.items() if matrix.rows]
        )

    def _entry(self, field: str) -> TableMap:
        entry = TableMap(f"mpc.{field}", role_of(field) or UNREAD)
        if field == columns.SCENARIOS:
            names = self.names(field)
            keyed = "bus" in names and {"scenario", "year"} & set(names)
            if not keyed or len(names) != len(set(names) & set(ScenarioRow._fields)):
                entry.role = UNREAD  # it is someone else's
        elif field in columns.OWN_TABLES:
            if not is_own_table(self, field):
                entry.role = UNREAD
        elif field in (columns.PROFILE_NAMES, columns.PROFILE_FACTORS):
            if not is_own_table(self, "profiles"):
                entry.role = UNREAD
        elif entry.is_read and field != columns.COSTS:
            table = owner_of(field) if entry.role == ADDED else field
            known = columns.ADDED[table] if field != table else standard_meanings(table)
            known = (*known, *(columns.ADDED[table] if field == "ne_branch" else ()))
            if not is_own_table(self, "profiles"):
                known = tuple(name for name in known if name != "profile")
            for name in self.names(field):
                meaning = columns.SYNONYMS.get(name, name)
                idle = _is_idle(name, table) or (field in _POSITIONS and name == "bus")
                entry.columns[name] = [
                    Use(meaning if meaning in known else IGNORE if idle else UNREAD)
                ]
                entry.samples[name] = samples_of(self.cells(field, name, _SAMPLED_ROWS))
        if not entry.is_read or (
            entry.role == ADDED and not any(u.is_read for _, u in entry.uses())
        ):
            idle = bool(entry.columns) and not any(map(entry.leaves_unread, entry.columns))
            if idle or field in _DESCRIPTIVE or field.endswith(("_name", "_names")):
                entry.role, entry.why = IGNORE, "no bearing on the plan"
            else:
                entry.role, entry.why = UNREAD, "not modelled"
        return entry


def is_own_table(fields: Fields, field: str) -> bool:
    """Whether a field has the key of our table of that name, and only its columns."""
    names, ours = fields.names(field) if field in fields.matrices else [], columns.OWN_TABLES[field]
    return ours[0] in names and len(names) == len(set(names) & set(ours))


def _is_idle(name: str, table: str) -> bool:
    standard = name in (*columns.COLUMNS[table], *columns.OPTIONAL.get(table, ()))
    if standard or re.fullmatch(r"mu_\w+|lam_\w+|comment \d+", name):
        return True
    return is_harmless(name, of_circuits=table not in ("bus", "gen"))
