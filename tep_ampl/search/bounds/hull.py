"""The hull model's data, for the DC model and for the relaxations that share its form."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tep_ampl.engines.instance import Data, ModelInstance, SetFamily, Table, Values
from tep_ampl.engines.model_text import ModelText
from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.case_data import network_data, reference_data
from tep_ampl.models.cut import Cut, cut_data
from tep_ampl.models.formulations import FORMULATIONS, with_cut_rows
from tep_ampl.models.model_files import bundled_text
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.changes import narrowed
from tep_ampl.search.bounds.ranges import Cover, Ranges

_HAIR_MW = 1e-3  # a range that is empty by less than this is left for the DC check to judge


@dataclass(frozen=True)
class Hull:
    """`hybrid` has no such form, since a corridor's old and new circuits carry unlike flows.

    Its hull is the transport model's, which holds its plans and others too.
    """

    case: Case
    model: str = "dc"  # or "improved-hybrid", "hybrid", "improved-transport" or "transport"
    cuts: tuple[Cut, ...] = ()

    @property
    def exact(self) -> bool:
        return self.model == "dc"

    @property
    def has_voltage_law(self) -> bool:
        """The model holds some circuit to the voltage law, whether or not its hull does."""
        return bool((self.case.grid.existing if self.model == "hybrid" else self.coupled).any())

    @cached_property
    def coupled(self) -> np.ndarray:
        """The corridors in which every circuit obeys the voltage law."""
        grid = self.case.grid
        circuits = {
            "dc": grid.existing + grid.max_new,
            "improved-hybrid": grid.existing,
        }
        return circuits.get(self.model, 0 * grid.existing) > 0

    @cached_property
    def circuits(self) -> np.ndarray:
        """The circuits that each state has, old and new."""
        grid = self.case.grid
        return grid.existing[:, None] + np.arange(grid.max_new.max(initial=0) + 1)

    def ranges(self, least: np.ndarray | None = None, most: np.ndarray | None = None) -> Ranges:
        """What the ratings and the network alone imply, for the plans between least and most."""
        grid = sure = self.case.grid
        least = 0 * grid.max_new if least is None else least
        most = grid.max_new if most is None else most
        if self.exact and (most - least != grid.max_new).any():
            # Circuits that every plan here has make the angles' limits much tighter.
            sure = narrowed(self.case, least, most).grid
        coupled = self.coupled & (grid.existing + most > 0)
        # What the widest angles would drive through a circuit. They drive nothing through a tie.
        swing = np.where(coupled, corridor_spreads(sure) * abs(grid.susceptance), np.inf)
        driven = np.array([-swing, swing]) - grid.susceptance * grid.shift
        idle = np.where(coupled, driven, 0)[..., None]
        lowest, highest = np.where(grid.tie, [[-np.inf], [np.inf]], driven)[..., None]
        low = np.where(self.circuits > 0, np.maximum(-grid.backward[:, None], lowest), idle[0])
        high = np.where(self.circuits > 0, np.minimum(grid.forward[:, None], highest), idle[1])
        added = self.circuits - grid.existing[:, None]
        alive = (least[:, None] <= added) & (added <= most[:, None]) & (low <= high + _HAIR_MW)
        return Ranges(alive, np.minimum(low, high), np.maximum(low, high))

    def instance(
        self,
        ranges: Ranges,
        covers: Sequence[Cover] = (),
        cutoff: float | None = None,
        branching: bool = True,
    ) -> ModelInstance:
        states = [(c + 1, k) for c, k in np.argwhere(ranges.alive).tolist()]
        flows = {"flow_low": ranges.low[ranges.alive], "flow_high": ranges.high[ranges.alive]}
        usable = (ranges.alive & (self.circuits > 0)).any(axis=1)
        tied = self.coupled & (usable | (ranges.high[:, 0] > ranges.low[:, 0]))
        text = self._text
        data = self._network | {
            "STATES": Table(states, flows),
            "COUPLED": Table((np.flatnonzero(tied) + 1).tolist()),
        }
        data |= _cover_data(covers, ranges)
        if self.cuts:
            text = with_cut_rows(text, "hull_service")
        if not branching:
            text = text.without("hull_branching.mod")
        if cutoff is not None:
            text += bundled_text("parts/hull_cutoff")
            data["cutoff"] = cutoff
        return ModelInstance(text, data, units=self.case.grid.units)

    def start(self, plan: Plan) -> Values:
        steps = range(1, self.circuits.shape[1])
        return {"AtLeast": {(c, k): int(k <= n) for c, n in enumerate(plan, 1) for k in steps}}

    def plan(self, values: Values) -> Plan:
        added = [0.0] * len(self.case.corridors)
        for (c, k), weight in values.get("InState", {}).items():
            added[c - 1] += k * weight
        return tuple(round(n) for n in added)

    @property
    def _text(self) -> ModelText:
        return FORMULATIONS["dc"].text

    @cached_property
    def _network(self) -> Data:
        cuts = cut_data(self.cuts) if self.cuts else {}
        return network_data(self.case) | reference_data(self.case) | cuts


def _cover_data(covers: Sequence[Cover], ranges: Ranges) -> Data:
    shares, corridors = {}, {}
    for v, cover in enumerate(covers, 1):
        kept = ranges.alive.ravel()[cover.states]
        rows, counts = np.divmod(cover.states[kept], ranges.alive.shape[1])
        corridors[v] = (np.unique(rows) + 1).tolist()
        for c, k, share in zip(rows.tolist(), counts.tolist(), cover.shares[kept], strict=True):
            shares[v, c + 1, k] = share
    return {
        "COVERS": Table(list(corridors), {"cover_need": [cover.need for cover in covers]}),
        "COVER_TERMS": SetFamily(corridors),
        "COVER_SHARES": Table(list(shares), {"cover_share": shares.values()}),
    }
