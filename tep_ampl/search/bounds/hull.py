"""The hull model's data, for the DC model and for the relaxations that share its form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tep_ampl.engines.instance import Data, ModelInstance, SetFamily, Table, Values
from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.case_data import network_data, reference_data
from tep_ampl.models.cut import Cut, cut_data
from tep_ampl.models.decision_data import decided_plan
from tep_ampl.models.formulations import FORMULATIONS, with_cut_rows
from tep_ampl.models.model_files import bundled_text
from tep_ampl.models.stack import Stack
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.changes import narrowed
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.problem.assumptions import Assumption
from tep_ampl.problem.conditions import Condition
from tep_ampl.search.bounds.ranges import MirCut, Ranges

# Of every bound that is drawn from this model.
ASSUMES = Assumption.PLAIN_COPIES

_HAIR_MW = 1e-3  # a range that is empty by less than this is left for the DC check to judge


@dataclass(frozen=True, eq=False)
class Hull:
    """The convex hull of each corridor's states, which are its numbers of new circuits.

    Arrays have a row for each corridor of each copy in the stack. The conditions that it doesn't
    hold are relaxed, so its bound is valid for them all.

    `hybrid` has no such form, since a corridor's old and new circuits carry unlike flows. Its hull
    is the transport model's, which holds its plans and others too.
    """

    stack: Stack
    model: str = "dc"  # or "improved-hybrid", "hybrid", "improved-transport" or "transport"
    cuts: tuple[Cut, ...] = ()

    @classmethod
    def of(cls, problem: Problem, model: str = "dc", cuts: Sequence[Cut] = ()) -> "Hull":
        return cls(Stack.of(problem), model, tuple(cuts))

    def holding(self, more: Sequence[Condition]) -> "Hull":
        return replace(self, stack=self.stack.holding(more))

    @property
    def problem(self) -> Problem:
        return self.stack.problem

    @property
    def grid(self) -> GridArrays:
        return self.stack.case.grid

    @property
    def exact(self) -> bool:
        return self.model == "dc"

    @property
    def has_voltage_law(self) -> bool:
        """The model holds some circuit to the voltage law, whether or not its hull does."""
        return bool((self.grid.existing if self.model == "hybrid" else self.coupled).any())

    @cached_property
    def coupled(self) -> np.ndarray:
        """Mask the corridors in which every circuit obeys the voltage law."""
        return self._coupled_in(self.grid)

    @cached_property
    def circuits(self) -> np.ndarray:
        """The circuits that each state has, old and new."""
        return self.grid.existing[:, None] + np.arange(self.grid.max_new.max(initial=0) + 1)

    def ranges(self, bounds: PlanBounds | None = None) -> Ranges:
        """What the ratings and each copy's network imply, for these plans or all allowed ones."""
        stack = self.stack
        ends = stack.limits_in_copies(bounds or stack.bounds or self.problem.allowed.bounds)
        each = map(self._ranges_in, stack.copies, *ends, stack.joined)
        return Ranges(*map(np.vstack, zip(*((r.alive, r.low, r.high) for r in each), strict=True)))

    def instance(
        self,
        ranges: Ranges | None = None,
        mir_cuts: Sequence[MirCut] = (),
        cutoff: float | None = None,
        branching: bool = True,
    ) -> ModelInstance:
        ranges = self.ranges() if ranges is None else ranges
        states = [(c + 1, k) for c, k in np.argwhere(ranges.alive).tolist()]
        flows = {"flow_low": ranges.low[ranges.alive], "flow_high": ranges.high[ranges.alive]}
        usable = (ranges.alive & (self.circuits > 0)).any(axis=1)
        tied = self.coupled & (usable | (ranges.high[:, 0] > ranges.low[:, 0]))
        text = FORMULATIONS["dc"].text
        data = self._network | {
            "STATES": Table(states, flows),
            "COUPLED": Table((np.flatnonzero(tied) + 1).tolist()),
        }
        data |= _mir_cut_data(mir_cuts, ranges)
        if "CUTS" in data:
            text = with_cut_rows(text, "hull_service")
        if not branching:
            text = text.without("hull_branching.mod")
        if cutoff is not None:
            text += bundled_text("parts/hull_cutoff")
            data["cutoff"] = cutoff
        return self.stack.linked(ModelInstance(text, data, units=self.grid.units))

    def start(self, plan: Plan) -> Values:
        steps, counts = range(1, self.circuits.shape[1]), self.stack.counts(plan)
        at_least: dict[tuple[int, ...], float] = {
            (c, k): int(k <= n) for c, n in enumerate(counts, 1) for k in steps
        }
        return {"AtLeast": at_least} | self.stack.decided(plan)

    def plan(self, values: Values) -> Plan:
        if self.stack.of_study:
            return decided_plan(self.problem, values)
        added = [0.0] * self.grid.corridor_count
        for (c, k), weight in values.get("InState", {}).items():
            added[c - 1] += k * weight
        return self.stack.plan([round(n) for n in added])

    def _coupled_in(self, grid: GridArrays) -> np.ndarray:
        circuits = {"dc": grid.existing + grid.max_new, "improved-hybrid": grid.existing}
        return circuits.get(self.model, 0 * grid.existing) > 0

    def _ranges_in(
        self, copy: Case, least: np.ndarray, most: np.ndarray, joined: np.ndarray | None
    ) -> Ranges:
        grid, added = copy.grid, np.arange(self.circuits.shape[1])
        # Circuits that every plan here has make the angles' limits much tighter.
        sure = narrowed(copy, least, most).grid if self.exact else grid
        coupled = self._coupled_in(grid) & (grid.existing + most > 0)
        # What the widest angles would drive through a circuit. They drive nothing through a tie.
        swing = np.where(coupled, corridor_spreads(sure, joined) * abs(grid.susceptance), np.inf)
        driven = np.array([-swing, swing]) - grid.susceptance * grid.shift
        idle = np.where(coupled, driven, 0)[..., None]
        lowest, highest = np.where(grid.tie, [[-np.inf], [np.inf]], driven)[..., None]
        in_service = grid.existing[:, None] + added > 0
        low = np.where(in_service, np.maximum(-grid.backward[:, None], lowest), idle[0])
        high = np.where(in_service, np.minimum(grid.forward[:, None], highest), idle[1])
        alive = (least[:, None] <= added) & (added <= most[:, None]) & (low <= high + _HAIR_MW)
        return Ranges(alive, np.minimum(low, high), np.maximum(low, high))

    @cached_property
    def _network(self) -> Data:
        case, cuts = self.stack.case, self.stack.placed(self.cuts)
        return network_data(case) | reference_data(case) | (cut_data(cuts) if cuts else {})


def _mir_cut_data(mir_cuts: Sequence[MirCut], ranges: Ranges) -> Data:
    shares, corridors = {}, {}
    for v, cut in enumerate(mir_cuts, 1):
        kept = ranges.alive.ravel()[cut.states]
        rows, counts = np.divmod(cut.states[kept], ranges.alive.shape[1])
        corridors[v] = (np.unique(rows) + 1).tolist()
        for c, k, share in zip(rows.tolist(), counts.tolist(), cut.shares[kept], strict=True):
            shares[v, c + 1, k] = share
    return {
        "COVERS": Table(list(corridors), {"cover_need": [cut.need for cut in mir_cuts]}),
        "COVER_TERMS": SetFamily(corridors),
        "COVER_SHARES": Table(list(shares), {"cover_share": shares.values()}),
    }
