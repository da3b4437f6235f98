"""A critical cycle or an angular cut, as the data of `cuts.mod`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tep_ampl.engines.instance import Data, Table
from tep_ampl.problem.conditions import Condition

Signed = tuple[tuple[int, int], ...]  # (position from 0, +1 or -1)


@dataclass(frozen=True)
class Cut:
    """Σ ±drop + Σ ±angle ≤ limit + big_m · (switches without a circuit), in radians.

    A corridor's drop is the angle across it, its phase shift included, and 0 while it has no
    circuit.
    """

    kind: str  # "cycle", "type 1", ...
    text: str  # for the reader, in bus labels
    drops: Signed = ()  # corridors
    angles: Signed = ()  # buses
    limit: float = 0.0
    switches: tuple[int, ...] = ()  # expansion corridors
    big_m: float = 0.0
    two_sided: bool = True
    condition: Condition = Condition(0)  # in whose grid it holds

    def shifted(self, buses: int, corridors: int) -> "Cut":
        """The same in a stack, where so many buses and corridors come before its grid's."""
        return replace(
            self,
            drops=tuple((c + corridors, sign) for c, sign in self.drops),
            angles=tuple((b + buses, sign) for b, sign in self.angles),
            switches=tuple(c + corridors for c in self.switches),
        )


def cut_data(cuts: Sequence[Cut]) -> Data:
    numbered = list(enumerate(cuts, 1))
    drops = {(t, c + 1): sign for t, cut in numbered for c, sign in cut.drops}
    angles = {(t, b + 1): sign for t, cut in numbered for b, sign in cut.angles}
    columns: dict[str, Sequence[float]] = {
        "cut_limit": [cut.limit for cut in cuts],
        "cut_big_m": [cut.big_m for cut in cuts],
        "cut_two_sided": [cut.two_sided for cut in cuts],
    }
    return {
        "CUTS": Table(range(1, len(cuts) + 1), columns),
        "CUT_DROPS": Table(list(drops), {"drop_sign": drops.values()}),
        "CUT_ANGLES": Table(list(angles), {"angle_sign": angles.values()}),
        "CUT_SWITCHES": Table([(t, c + 1) for t, cut in numbered for c in cut.switches]),
    }
