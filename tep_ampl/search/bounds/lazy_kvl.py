"""The focused model: Kirchhoff's voltage law (KVL) on new circuits, as lazy constraints.

The *focus* is the set of corridors whose new circuits obey the law. The model drops rows of the
reduced one, so its bound is valid whatever the focus. If its optimum builds only within the focus,
no dropped row concerns that plan, which is then the DC optimum in the conditions that are held.
"""

from collections.abc import Sequence

import numpy as np

from tep_ampl.engines.instance import ModelInstance, Table, Values
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.models.case_data import network_data, reference_data, with_columns
from tep_ampl.models.model_files import bundled_parts
from tep_ampl.models.stack import Stack
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem.assumptions import Assumption
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.knapsack import knapsack_covers

ASSUMES = Assumption.CLASSIC

_NEARLY_FULL = 0.9
_PARTS = (
    "existing_flows focus_options option_flows angles existing_voltage_law big_m focus_voltage_law "
    "knapsack_covers"
)


class LazyKvlModel:
    """The focus starts on the new rights of way, where no existing circuit ties the angles."""

    def __init__(self, stack: Stack) -> None:
        self.stack, self._problem = stack, stack.problem
        self.focus = stack.problem.case.grid.existing == 0  # a mask, for every condition alike
        self._covers: list[np.ndarray] = []

    def lacks(self, plans: Sequence[Plan]) -> np.ndarray:
        """Mask the corridors outside the focus that any of these plans builds on."""
        return np.any([self._problem.last_stage(plan) for plan in plans], axis=0) & ~self.focus

    def widen(self, plans: Sequence[Plan]) -> bool:
        """Take in the corridors that these plans build on. False if it had them all."""
        fresh = self.lacks(plans)
        self.focus = self.focus | fresh
        return bool(fresh.any())

    def take_in_congested(self, plan: Plan) -> None:
        """Add the plan's corridors and the nearly full ones, which give the root better cuts."""
        self.widen([plan])
        flows = check_plan(self._last_peak, self._problem.last_stage(plan))
        self.focus |= flows.loading > _NEARLY_FULL

    def add_knapsack_covers(self, run: Run) -> None:
        """From the last stage's peak, which needs the most."""
        self._covers += knapsack_covers(self._last_peak, run)

    def instance(self) -> ModelInstance:
        stack, case = self.stack, self.stack.case
        data = network_data(case) | reference_data(case)
        data = with_columns(data, "CORRIDORS", spread=stack.spreads)
        data["FOCUS"] = Table((np.flatnonzero(self._in_copies) + 1).tolist())
        first = 1 + (self._problem.stages - 1) * len(self.focus)  # of the last peak's corridors
        numbered = enumerate(self._covers, 1)
        shares = {
            (v, first + int(c)): each[c] for v, each in numbered for c in np.flatnonzero(each)
        }
        data["KNAPSACKS"] = Table(range(1, len(self._covers) + 1))
        data["KNAPSACK_TERMS"] = Table(list(shares), {"knapsack_share": shares.values()})
        return stack.linked(ModelInstance(bundled_parts(_PARTS), data, units=case.grid.units))

    def start(self, plan: Plan) -> Values:
        build: dict[tuple[int, ...], float] = {}
        most, counts, focus = self.stack.case.grid.max_new, self.stack.counts(plan), self._in_copies
        for c in np.flatnonzero(most).tolist():
            if focus[c]:
                bits = range(int(most[c]).bit_length())
                build |= {(c + 1, bit + 1): int(counts[c]) >> bit & 1 for bit in bits}
            else:
                build[c + 1, 1] = counts[c]
        return {"Build": build}

    def plan(self, values: Values) -> Plan:
        added = [0] * len(self.stack.case.corridors)
        for (c, k), built in values.get("Build", {}).items():
            added[c - 1] += round(built) * 2 ** (k - 1)
        return self.stack.plan(added)

    @property
    def _last_peak(self) -> Case:
        return self.stack.copies[self._problem.stages - 1]

    @property
    def _in_copies(self) -> np.ndarray:
        """A corridor that loses its only existing circuit is in the focus of that condition."""
        grid = self.stack.case.grid
        return (np.tile(self.focus, len(self.stack.held)) | (grid.existing == 0)) & (
            grid.max_new > 0
        )
