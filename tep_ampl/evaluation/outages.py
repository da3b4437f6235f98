"""A stage's grid under a plan, and what each contingency takes from it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep_ampl.evaluation.operation import BuiltNetwork, columns_of
from tep_ampl.problem.conditions import Conditions, Schedule


class Outage(NamedTuple):
    lines: np.ndarray  # those that lose circuits
    share: np.ndarray  # of each one's circuits
    of_supply: bool = False  # a unit or a link is lost too

    @property
    def opened(self) -> np.ndarray:
        return self.lines[self.share == 1]


class Outages:
    """The contingencies that take something from a stage's grid, numbered from 0.

    Arrays have a row for each. `lines` and `share` are (outages, width): a row of an outage with
    fewer lines than the widest is filled up with shares of 0.
    """

    def __init__(self, conditions: Conditions, schedule: Schedule, stage: int) -> None:
        peak, service = conditions.peaks[stage], conditions.service
        case, plan = conditions.case_in(peak, schedule), conditions.plan_in(peak, schedule)
        self.network = network = BuiltNetwork(case, plan)
        self._conditions = conditions
        line_of = np.full(len(plan), -1)
        line_of[network.live] = np.arange(len(network.live))
        single = np.flatnonzero(np.isin(network.live, conditions.outages))
        named = dict(enumerate(conditions.contingencies, len(plan)))
        if named:
            circuits = service.circuits(stage, schedule[stage])
            named = {k: lost for k, lost in named.items() if service.takes_away(lost, circuits)}
        # Each one's `Condition.lost`.
        self.lost = np.array([*network.live[single].tolist(), *named], int)
        width = max([1, *(len(lost.circuits) for lost in named.values())])
        self.lines, counts = np.zeros((len(self.lost), width), int), np.zeros((len(self), width))
        self.lines[: len(single), 0], counts[: len(single), 0] = single, 1
        self.of_supply = np.zeros(len(self), bool)
        for row, lost in enumerate(named.values(), len(single)):
            self.of_supply[row] = bool(lost.generators or lost.dc_lines)
            taken = np.zeros(len(plan))
            for c, count in lost.circuits:
                taken[c] += count
            there = np.flatnonzero(taken[network.live])
            self.lines[row, : len(there)] = there
            counts[row, : len(there)] = taken[network.live[there]]
        self.share = counts
        if len(network.live):
            self.share = np.minimum(counts / network.circuits[self.lines], 1)

    def __len__(self) -> int:
        return len(self.lost)

    def __getitem__(self, number: int) -> Outage:
        there = self.share[number] > 0
        lines, share = self.lines[number, there], self.share[number, there]
        return Outage(lines, share, bool(self.of_supply[number]))

    @cached_property
    def capacity(self) -> np.ndarray:
        """Each line's rating after an outage, with all of its circuits."""
        (rating,) = columns_of(self._conditions.in_emergency, "capacity_mw")
        return self.network.circuits * rating[self.network.live]

    @cached_property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """Each line's lowest and highest flow after an outage."""
        return self.network.limits(self._conditions.emergency_rating, self.capacity)[:2]
