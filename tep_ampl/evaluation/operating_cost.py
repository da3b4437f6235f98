"""The least-cost dispatch of a plan in every scenario. It shares no code with the models."""

from dataclasses import dataclass

import numpy as np

from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Schedule
from tep_ampl.runtime.run import Run


@dataclass(frozen=True, eq=False)
class Operation:
    """A plan's operation with no outage. Where load must be shed unpriced, the least is shed."""

    problem: Problem
    # By snapshot:
    cost_per_hour: np.ndarray  # in plain currency, with any shedding at its price
    shed_mw: np.ndarray
    spill_mw: np.ndarray  # must-run power that can't be sent
    curtailed_mw: np.ndarray  # what the units with a profile could give, and don't
    loss_mw: np.ndarray  # in circuits and DC lines
    passes: np.ndarray  # it has an operating point, with no spill and no shedding that is barred
    # By stage, over its hours:
    mean_price: np.ndarray  # (stages, buses), per MWh
    congested_hours: np.ndarray  # (stages, corridors)
    loading: np.ndarray  # (snapshots, corridors), as float32

    @property
    def cost(self) -> float:
        """The present cost, in the case's cost unit."""
        return float(self.problem.hour_weights @ self.cost_per_hour)


def operate(problem: Problem, schedule: Schedule, run: Run | None = None) -> Operation:
    """Raises CheckStopped if `run` stops first."""
    raise NotImplementedError
