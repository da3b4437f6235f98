"""What a case says of its operation: generating units, hourly profiles and resistances."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Generator(NamedTuple):
    """A unit. Where its bus has other limits than its units' sum, they share those in proportion.

    It serves from its first year through its last. `cost_steps` make its cost convex: from each
    step's MW on, a MWh costs that step's price, and below the first it costs `cost_per_mwh`.
    """

    id: str
    bus: str
    gen_max_mw: float
    gen_min_mw: float = 0.0
    cost_per_mwh: float | None = None  # in plain currency; None if the case gives no price
    profile: str = ""  # which multiplies gen_max_mw
    first_year: int | None = None
    last_year: int | None = None
    cost_steps: tuple[tuple[float, float], ...] = ()  # MW and price, both rising

    @property
    def varies(self) -> bool:
        return bool(self.profile) or (self.first_year, self.last_year) != (None, None)


class LoadProfile(NamedTuple):
    """A share of a bus's demand that is multiplied by a profile. The rest stays as it is."""

    bus: str
    profile: str
    share: float = 1.0


class Resistance(NamedTuple):
    corridor: str
    r_pu: float  # of one circuit


class Profiles:
    """A table of factors, with a row for each scenario and a column for each profile.

    A year has thousands of rows, so they are one read-only array and not a tuple each.
    """

    def __init__(
        self, scenarios: Iterable[str], hours: ArrayLike | None, names: Iterable[str],
        factors: ArrayLike,
    ) -> None:  # fmt: skip
        """`hours` are those of a year that each row stands for; None if the case doesn't say."""
        self.scenarios, self.names = tuple(scenarios), tuple(names)
        self.hours = None if hours is None else _frozen(hours, len(self.scenarios))
        self.factors = _frozen(factors, len(self.scenarios), len(self.names))
        numbers = self.factors.tobytes() + (b"" if self.hours is None else self.hours.tobytes())
        labels = repr((self.scenarios, self.names)).encode(errors="replace")
        self._digest = hashlib.sha256(labels + numbers).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profiles) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"Profiles({len(self.scenarios)} rows of {len(self.names)}, sha256 {self._digest})"


def _frozen(numbers: ArrayLike, *shape: int) -> np.ndarray:
    array = np.array(numbers, "<f8", order="C").reshape(shape) + 0.0  # -0.0 is 0.0
    array.setflags(write=False)
    return array
