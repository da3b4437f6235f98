"""A relaxation that holds new circuits to the voltage law only where that has been seen to matter.

It drops rows of the reduced model, so its bound is valid whatever the focus. If its optimum builds
only within the focus, no dropped row concerns that plan, which is then the DC optimum.
"""

from collections.abc import Sequence

import numpy as np

from tep_ampl.engines.instance import ModelInstance, Table, Values
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.case_data import network_data, reference_data, with_spreads
from tep_ampl.models.model_files import bundled_parts
from tep_ampl.network.case import Case, Plan

_NEARLY_FULL = 0.9
_PARTS = (
    "existing_flows focus_options option_flows angles existing_voltage_law big_m focus_voltage_law"
)


class Focus:
    """It starts on the new rights of way, where no existing circuit ties the angles."""

    def __init__(self, case: Case) -> None:
        self._case, self._open = case, case.grid.max_new > 0
        self.corridors = self._open & (case.grid.existing == 0)

    def lacks(self, plans: Sequence[Plan]) -> np.ndarray:
        """Mask the corridors outside the focus that any of these plans builds on."""
        return np.any(plans, axis=0) & ~self.corridors

    def widen(self, plans: Sequence[Plan]) -> bool:
        """Take in the corridors that these plans build on. False if it had them all."""
        fresh = self.lacks(plans)
        self.corridors = self.corridors | fresh
        return bool(fresh.any())

    def take_in_strained(self, plan: Plan) -> None:
        """The plan's corridors and the nearly full ones: their rows give the root better cuts."""
        self.widen([plan])
        self.corridors |= self._open & (check_plan(self._case, plan).loading > _NEARLY_FULL)

    def instance(self) -> ModelInstance:
        case = self._case
        data = with_spreads(network_data(case) | reference_data(case), corridor_spreads(case.grid))
        data["FOCUS"] = Table((np.flatnonzero(self.corridors) + 1).tolist())
        return ModelInstance(bundled_parts(_PARTS), data, units=case.grid.units)

    def start(self, plan: Plan) -> Values:
        build: dict[tuple[int, ...], float] = {}
        for c in np.flatnonzero(self._open).tolist():
            if self.corridors[c]:
                bits = range(self._case.corridors[c].max_new.bit_length())
                build |= {(c + 1, bit + 1): int(plan[c]) >> bit & 1 for bit in bits}
            else:
                build[c + 1, 1] = plan[c]
        return {"Build": build}

    def plan(self, values: Values) -> Plan:
        added = [0] * len(self._case.corridors)
        for (c, k), built in values.get("Build", {}).items():
            added[c - 1] += round(built) * 2 ** (k - 1)
        return tuple(added)
