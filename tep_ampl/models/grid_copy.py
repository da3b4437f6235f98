"""One condition of a study as a grid that any formulation can model: see docs/models.md."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition
from tep_ampl.problem.service import Contingency

_SPARE_MW = 1.0  # more than any tolerance


@dataclass(frozen=True, eq=False)
class Copy:
    """A condition in a model, for the plans from `least` to `most` new circuits in its stage."""

    problem: Problem
    condition: Condition
    least: np.ndarray
    most: np.ndarray
    envelope: Case  # with the buses' own limits, and the circuits' own ratings

    @property
    def stage(self) -> int:
        return self.problem.conditions.stage_of(self.condition)

    @property
    def lost(self) -> Contingency:
        return self.problem.conditions.contingency(self.condition.lost)

    @cached_property
    def may_be_void(self) -> bool:
        """A plan may have nothing that its outage takes, and load may then be shed."""
        conditions, (snapshot, lost) = self.problem.conditions, self.condition
        if lost is None or not conditions.may_shed(Condition(snapshot)):
            return False
        fewest = conditions.service.circuits(self.stage, self.least, self.most)
        return not conditions.service.takes_away(self.lost, fewest)

    @cached_property
    def sheddable(self) -> np.ndarray:
        """MW by bus."""
        demand = np.array([bus.demand_mw for bus in self.envelope.buses], float)
        sheds = self.problem.conditions.may_shed(self.condition) or self.may_be_void
        return demand.clip(min=0) if sheds else np.zeros(len(demand))

    @cached_property
    def case(self) -> Case:
        """What the grid's model sees. Each operating point of the study is a lossless one of it.

        A bus's `Gen` has room for its shed load and its share of the losses, and a circuit's
        capacity is the most flow that its rating leaves beside its loss.
        """
        case = self.envelope
        if not (self.sheddable.any() or any(case.loss_factors) or self._link_losses.any()):
            return case
        grid, (gained, lost) = case.grid, self._link_losses
        most_loss = (grid.existing + grid.max_new) * self.most_loss
        drawn = sum(
            np.bincount(end, most_loss / 2, grid.bus_count) for end in (grid.tail, grid.head)
        )
        least, most = grid.gen_min - drawn - lost, grid.gen_max + self.sheddable + gained
        buses = zip(case.buses, least.tolist(), most.tolist(), strict=True)
        corridors = zip(case.corridors, self._capped(self._rated_flow).tolist(), strict=True)
        return replace(
            case,
            buses=tuple(bus._replace(gen_min_mw=low, gen_max_mw=high) for bus, low, high in buses),
            corridors=tuple(c._replace(capacity_mw=mw) for c, mw in corridors),
        )

    @cached_property
    def most_loss(self) -> np.ndarray:
        """MW that one circuit of each corridor can lose. Lossy ties can burn power in a circle."""
        factor, rated = np.array(self.envelope.loss_factors), self._rated_flow
        flow = np.where(self.envelope.grid.tie, rated, self._capped(rated))
        return factor * np.where(factor > 0, flow, 0) ** 2

    def joined(self, grid: GridArrays) -> np.ndarray | None:
        """The widest angle across each corridor whose ends stay joined, old circuits or new.

        It is inf for the others. `grid` is that of `case`.
        """
        service, lost = self.problem.conditions.service, dict(self.lost.circuits)
        if not len(pairs := service.replacements):
            return None
        widest, unretired = np.full(grid.corridor_count, np.inf), service.existing[self.stage]
        old = [c for c in np.unique(pairs[:, 1]) if unretired[c] > lost.get(c, 0)]
        widest[old] = grid.angle_limit[old]
        for new, c in pairs[self.most[pairs[:, 0]] > 0].tolist():
            beside = {grid.tail[new], grid.head[new]} == {grid.tail[c], grid.head[c]}
            takes_over = beside and new not in lost and not service.is_link[new]
            widest[c] = max(widest[c], grid.angle_limit[new] if takes_over else np.inf)
        return widest

    @cached_property
    def _link_losses(self) -> np.ndarray:
        """(2, buses): the most MW that undecided links' fixed losses give a bus, and take."""
        conditions, ends = self.problem.conditions, np.zeros((2, len(self.envelope.buses)))
        for d, c in conditions.service.links.items():
            mw = (self.most[c] - self.least[c]) * conditions.case.dc_lines[d].loss_mw
            ends[int(mw > 0), self.envelope.grid.dc_head[d]] += abs(mw)
        return ends

    @cached_property
    def _supply(self) -> float:
        """All that the buses can put into their circuits, and so a limit on any loss."""
        grid = self.envelope.grid
        most = grid.injection_range()[1] + self.sheddable + self._link_losses[0]
        return float(most.clip(min=0).sum()) + _SPARE_MW

    @cached_property
    def _rated_flow(self) -> np.ndarray:
        """The f at which f + factor·f²/2 is a circuit's rating, or its loss is all the supply."""
        flow = np.array([corridor.capacity_mw for corridor in self.envelope.corridors], float)
        factor = np.array(self.envelope.loss_factors)
        lossy = factor > 0
        rating = np.minimum(flow[lossy], self._supply + np.sqrt(self._supply / factor[lossy]))
        flow[lossy] = 2 * rating / (1 + np.sqrt(1 + 2 * factor[lossy] * rating))
        return flow

    def _capped(self, flow: np.ndarray) -> np.ndarray:
        """With no phase shift or negative reactance no flow circles, so none passes the supply."""
        grid = self.envelope.grid
        driven = (grid.existing + grid.max_new > 0) & ((grid.shift != 0) | (grid.susceptance < 0))
        return flow if driven.any() else np.minimum(flow, self._supply)
