"""A study's copies of the grid as the data of `service.mod`, `losses.mod` and `operation.mod`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tep_ampl.engines.instance import Data, SetFamily, Table
from tep_ampl.models.refinements import Refinements
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case
from tep_ampl.network.extras import DcLine
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition

_TANGENTS = np.array([0.2, 0.4, 0.6, 0.8, 1.0])  # shares of a circuit's most flow


class Copy(NamedTuple):
    """A condition in a model, for the plans from `least` to `most` new circuits in its stage."""

    problem: Problem
    condition: Condition
    least: np.ndarray
    most: np.ndarray
    envelope: Case  # with the buses' own limits, and the circuits' own ratings

    @property
    def may_be_void(self) -> bool:
        """A plan may have nothing that its outage takes, and load may then be shed."""
        conditions, (snapshot, lost) = self.problem.conditions, self.condition
        if lost is None or not conditions.may_shed(Condition(snapshot)):
            return False
        fewest = conditions.service.circuits(
            conditions.stage_of(self.condition), self.least, self.most
        )
        return not conditions.service.takes_away(conditions.contingency(lost), fewest)

    @property
    def lost_routes(self) -> list[int]:
        """The corridors of its outage, a candidate link's included, in which a plan may build."""
        conditions = self.problem.conditions
        service, lost = conditions.service, conditions.contingency(self.condition.lost)
        links = (service.links[d] for d, _ in lost.dc_lines if d in service.links)
        utmost = service.circuits(conditions.stage_of(self.condition), self.most, self.least)
        return [c for c in (*dict(lost.circuits), *links) if utmost[c]]

    @property
    def sheddable(self) -> np.ndarray:
        """MW by bus."""
        demand = self.envelope.grid.demand
        sheds = self.problem.conditions.may_shed(self.condition) or self.may_be_void
        return demand.clip(min=0) if sheds else np.zeros(len(demand))

    @property
    def case(self) -> Case:
        """What the grid's model sees: a bus's `Gen` has room for shedding and for losses."""
        case, sheddable = self.envelope, self.sheddable
        link_losses = [
            (case.grid.dc_head[d], n * line.loss_mw) for d, line, n in self._further_links()
        ]
        if not (sheddable.any() or any(case.loss_factors) or any(mw for _, mw in link_losses)):
            return case
        grid, factor = case.grid, np.array(case.loss_factors)
        # f + factor·f²/2 = rating, in a form that holds for a factor of 0. All that the buses
        # can give is a limit on any loss.
        rating = np.array([corridor.capacity_mw for corridor in case.corridors], float)
        supply = np.maximum(grid.gen_max - grid.demand + sheddable, 0).sum() + 1
        supply += np.maximum(grid.dc_max, -grid.dc_min).sum() + abs(grid.dc_loss).sum()
        lossy = factor > 0
        rating[lossy] = np.minimum(rating[lossy], supply + np.sqrt(supply / factor[lossy]))
        rating[lossy] *= 2 / (1 + np.sqrt(1 + 2 * factor[lossy] * rating[lossy]))
        most_loss = (grid.existing + grid.max_new) * factor * np.where(lossy, rating, 0) ** 2
        drawn = sum(
            np.bincount(end, most_loss / 2, grid.bus_count) for end in (grid.tail, grid.head)
        )
        least, most = grid.gen_min - drawn, grid.gen_max + sheddable
        for bus, mw in link_losses:
            least[bus], most[bus] = least[bus] - max(mw, 0), most[bus] - min(mw, 0)
        limits = zip(case.buses, least.tolist(), most.tolist(), strict=True)
        return replace(
            case,
            buses=tuple(bus._replace(gen_min_mw=low, gen_max_mw=high) for bus, low, high in limits),
            corridors=tuple(
                c._replace(capacity_mw=mw)
                for c, mw in zip(case.corridors, rating.tolist(), strict=True)
            ),
        )

    def joined(self, grid: GridArrays) -> np.ndarray | None:
        """The widest angle across each corridor whose ends stay joined, old circuits or new.

        It is inf for the others. `grid` is that of `case`.
        """
        conditions = self.problem.conditions
        service, lost = (
            conditions.service,
            dict(conditions.contingency(self.condition.lost).circuits),
        )
        if not len(service.replacements):
            return None
        unretired = service.existing[conditions.stage_of(self.condition)]
        widest = np.full(grid.corridor_count, np.inf)
        old = [c for c in np.unique(service.replacements[:, 1]) if unretired[c] > lost.get(c, 0)]
        widest[old] = grid.angle_limit[old]
        for new, c in service.replacements[self.most[service.replacements[:, 0]] > 0].tolist():
            beside = {grid.tail[new], grid.head[new]} == {grid.tail[c], grid.head[c]}
            takes_over = beside and new not in lost and not service.is_link[new]
            widest[c] = max(widest[c], grid.angle_limit[new] if takes_over else np.inf)
        return widest

    def blocks(self, priced: bool) -> np.ndarray:
        """(blocks, 4): bus, least MW, most MW and present cost. Those of shed load come last."""
        problem, snapshot, grid = self.problem, self.condition.snapshot, self.envelope.grid
        weight = problem.hour_weights[snapshot] if priced and self.condition.lost is None else 0
        buses, sheddable = np.arange(grid.bus_count), self.sheddable
        if weight:
            scenarios = problem.conditions.scenarios
            blocks = scenarios.blocks
            (least,), (most,) = map(blocks.share_of, scenarios.unit_limits([snapshot]))
            rows = np.column_stack([blocks.bus, least, most, weight * blocks.price])
        else:
            rows = np.column_stack([buses, grid.gen_min, grid.gen_max, 0 * buses])
        shed_cost = np.full(len(buses), weight * (problem.objective.shed_price or 0))
        rows = np.vstack([rows, np.column_stack([buses, 0 * buses, sheddable, shed_cost])])
        return rows[rows[:, 1:3].any(axis=1)]

    def links(self) -> Iterator[tuple[int, list[float]]]:
        """Each candidate DC line, with its columns of `LINKS`."""
        conditions = self.problem.conditions
        service, stage = conditions.service, conditions.stage_of(self.condition)
        lost = conditions.contingency(self.condition.lost)
        sure = service.link_counts(stage, self.least, lost)
        for d, c in service.links.items():
            line = conditions.case.dc_lines[d]
            skip = max(self.least[c], dict(lost.dc_lines).get(d, 0) - line.existing)
            yield d, [stage + 1, c + 1, sure[d], skip, line.min_mw, line.max_mw, line.loss_mw]

    def _further_links(self) -> Iterator[tuple[int, DcLine, float]]:
        conditions = self.problem.conditions
        for d, c in conditions.service.links.items():
            yield d, conditions.case.dc_lines[d], self.most[c] - self.least[c]


_LINK_COLUMNS = "link_stage link_route sure_links link_skip link_min link_max link_loss"


def operation_data(copies: Sequence[Copy], cases: Sequence[Case], refinements: Refinements) -> Data:
    """`cases` are the copies' own."""
    conditions = copies[0].problem.conditions
    size, dc_count = len(conditions.case.corridors), len(conditions.case.dc_lines)
    outages = {
        (q, c + 1): count
        for q, copy in enumerate(copies, 1)
        for c, count in conditions.contingency(copy.condition.lost).circuits
    }
    links = {q * dc_count + d + 1: row for q, copy in enumerate(copies) for d, row in copy.links()}
    factors: dict[int, float] = {}
    tangents: dict[tuple[int, int], float] = {}
    for q, case in enumerate(cases):
        grid = case.grid
        for c in np.flatnonzero(
            np.multiply(case.loss_factors, grid.existing + grid.max_new)
        ).tolist():
            factors[q * size + c + 1] = case.loss_factors[c]
            points = [*(grid.capacity[c] * _TANGENTS), *refinements.tangents.get(c, ())]
            tangents |= {(q * size + c + 1, i): mw for i, mw in enumerate(points, 1)}
    return {
        "OUTAGES": Table(list(outages), {"circuits_lost": outages.values()}),
        "LINKS": Table(
            list(links),
            dict(zip(_LINK_COLUMNS.split(), zip(*links.values(), strict=True), strict=False)),
        ),
        "LOSSY": Table(list(factors), {"loss_factor": factors.values()}),
        "TANGENTS": Table(list(tangents), {"tangent_at": tangents.values()}),
        **_block_data(copies, cases, priced=refinements.operating_cuts is None),
    }


def _block_data(copies: Sequence[Copy], cases: Sequence[Case], priced: bool) -> Data:
    at: dict[int, list[int]] = {}
    rows, count, void_unless, void_shedding = [np.zeros((0, 4))], 0, [], []
    for q, (copy, case) in enumerate(zip(copies, cases, strict=True)):
        blocks, buses = copy.blocks(priced), len(case.buses)
        if case is copy.envelope and not blocks[:, 3].any():
            continue
        at |= {q * buses + b + 1: [] for b in range(buses)}
        for k, bus in enumerate(blocks[:, 0].astype(int).tolist(), count + 1):
            at[q * buses + bus + 1].append(k)
        rows.append(blocks)
        count += len(blocks)
        if copy.may_be_void:
            void_unless += [(q + 1, c + 1) for c in copy.lost_routes]
            shedding = range(count - np.count_nonzero(copy.sheddable), count)
            void_shedding += [(q + 1, k + 1) for k in shedding]
    _, least, most, cost = np.vstack(rows).T
    columns = {"block_min": least, "block_max": most, "block_cost": cost}
    return {
        "SUPPLIED": Table(list(at)),
        "BLOCKS": Table(range(1, count + 1), columns),
        "BLOCKS_AT": SetFamily(at),
        "VOID_UNLESS": Table(void_unless),
        "VOID_SHEDDING": Table(void_shedding),
    }
