"""What the rules for studies share: a case, its faults, and what deserves only a note."""

from collections.abc import Mapping, Sequence

import numpy as np

from tep_ampl.network.case import Case
from tep_ampl.network.faults import Faults, listed, quoted


class Rules:
    """A program may drop a bus or a corridor, so a name left over is a fault only in files."""

    def __init__(
        self, case: Case, faults: Faults, place: str, places: Mapping[str, Sequence[str]],
        from_files: bool,
    ) -> None:  # fmt: skip
        self.case, self.faults, self.place, self.places = case, faults, place, places
        self.from_files = from_files
        self.years = sorted(
            {r.year for r in case.scenarios if isinstance(r.year, int | np.integer)}
        )
        self._doubts: dict[str, tuple[str, list[str]]] = {}

    def doubts(self) -> list[tuple[str, str]]:
        """The notes, each with its place."""
        return [(place, what.format(listed(own))) for what, (place, own) in self._doubts.items()]

    def _at(self, table: str, row: int) -> str:
        places = self.places.get(table)
        return places[row] if places else f"{self.place}, {table}[{row}]"

    def _doubt(self, place: str, what: str, name: str) -> None:
        """One note for all the names that it holds for, which go in its {}."""
        names = self._doubts.setdefault(what, (place, []))[1]
        if quoted(name) not in names[:100]:
            names.append(quoted(name))

    def _unknown(self, place: str, rule: str, what: str, name: str) -> None:
        if self.from_files:
            self.faults.add(place, rule)
        else:
            self._doubt(self.place, what, name)
