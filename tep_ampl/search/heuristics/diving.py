"""The hybrid model's LP under a given plan. It is free to move the dispatch, and stays sparse."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import highspy
import numpy as np

from tep_ampl.engines import highs
from tep_ampl.engines.instance import ModelInstance, Table
from tep_ampl.engines.matrix import Matrix, translate
from tep_ampl.engines.scaling import Scaled
from tep_ampl.models.formulations import relief_instance
from tep_ampl.network.case import Case
from tep_ampl.network.extras import DcLine
from tep_ampl.runtime.run import Run

_WANTED = 1e-8  # of a circuit
_CLEARLY_WANTED = 1e-4  # of a circuit's mean price: the simplex may stop once the cost passes it
_LEAST_USE = 0.1  # of a new circuit's rating, in the prices
_NO_WEIGHT = 1e-7  # of a ray's largest
_FAR = 1e6  # in the LP's units, past any flow or angle
_CHORDS = 8  # of a circuit's loss, on each side


class InService(NamedTuple):
    """What a condition has of a plan, by corridor."""

    circuits: np.ndarray  # old and new, that carry an AC flow
    room: np.ndarray  # further circuits or links that may be built
    # A corridor that would take the place of another's circuits, between the same buses, has that
    # one's position, and the share by which a circuit of its own would raise their limit.
    replaces: np.ndarray  # −1 for the others
    uprating: np.ndarray

    @classmethod
    def of(cls, circuits: np.ndarray, room: np.ndarray) -> "InService":
        return cls(circuits, room, np.full(len(room), -1), np.zeros(len(room)))


@dataclass(frozen=True, eq=False)
class Template:
    """The LP with one circuit in each corridor, so that ExistingFlow is one circuit's.

    It holds no names, since it travels to a worker with every task.
    """

    matrix: Matrix
    flows: np.ndarray  # (corridors,): columns
    reliefs: np.ndarray  # (2, corridors): columns, forwards and then backwards
    laws: np.ndarray  # (corridors,): rows; −1 if the corridor can have no circuit
    balances: np.ndarray  # (buses,): rows
    generators: np.ndarray  # (buses,): columns
    links: np.ndarray  # (DC lines,): columns
    losses: dict[int, int]  # by corridor: columns
    basis: tuple[np.ndarray, np.ndarray] | None = None  # of an earlier dive: columns and rows

    @classmethod
    def of(cls, case: Case, links: ModelInstance | None = None) -> "Template":
        """`links` has further rows, and the data that only they need."""
        corridors = (c._replace(existing=min(1, c.existing + c.max_new)) for c in case.corridors)
        single = replace(case, corridors=tuple(corridors))
        relief = relief_instance(single)
        text, data = relief.model, relief.data
        if len(lossy := np.flatnonzero(case.loss_factors)):
            factors, widths = np.array(case.loss_factors), _most_flow(case) / _CHORDS
            chords = {"loss_factor": factors[lossy], "chord_width": widths[lossy]}
            data = data | {"LOSSY": Table((lossy + 1).tolist(), chords), "chord_count": _CHORDS}
        if links:
            text, data = text + links.model, {**links.data, **data}
        named = translate(ModelInstance(text, data))
        columns, rows = named.columns, named.constraints
        numbers, laws = range(1, len(case.corridors) + 1), rows.get("ExistingVoltageLaw", {})
        return cls(
            replace(Scaled(named, case.grid.units).matrix, column_names=[], row_names=[]),
            np.array([columns["ExistingFlow"][c,] for c in numbers]),
            np.array([[columns["Relief"][c, s] for c in numbers] for s in (1, -1)], np.int32),
            np.array([laws.get((c,), -1) for c in numbers]),
            np.array([rows["Balance"][b + 1,] for b in range(len(case.buses))]),
            np.array([columns["Gen"][b + 1,] for b in range(len(case.buses))], np.int32),
            np.array([columns["DcFlow"][d + 1,] for d in range(len(case.dc_lines))], np.int32),
            {c: columns["ExistingLoss"][c + 1,] for c in lossy.tolist()},
        )


def _most_flow(case: Case) -> np.ndarray:
    """The f at which f + loss_factor·f² / 2 is a circuit's rating."""
    rating = case.grid.capacity
    return 2 * rating / (1 + np.sqrt(1 + 2 * np.array(case.loss_factors) * rating))


class Dive:
    """The LP under one plan after another, kept loaded. The plan works if the LP wants no relief."""

    def __init__(self, run: Run, case: Case, template: Template, now: InService) -> None:
        self._run, self._grid, self._template = run, case.grid, template
        self._highs = highs.load_lp(template.matrix, run, **highs.DEVEX)
        grid, unit = case.grid, case.grid.units.mw
        most = _most_flow(case)
        self._low = -np.minimum(grid.backward, most) / unit
        self._high = np.minimum(grid.forward, most) / unit
        self._rating = np.maximum(abs(self._low), abs(self._high)).clip(min=1e-9)
        self._gain = self._rating.copy()  # the relief that stands for one circuit
        self.use = np.zeros(len(most))  # one circuit's flow over its rating, when last solved
        self.dispatch: np.ndarray | None = None  # MW by bus, when the plan last worked
        self._now = InService.of(np.full(len(most), -1), np.full(len(most), -1))
        self._through = np.zeros(len(most))  # the circuits that would carry a replacement's relief
        self.move_to(now)
        # With no basis to start from, the simplex takes six times as long at 10,000 buses.
        self._cold = not template.basis and template.matrix.rows.nnz > highs.LARGE_LP
        if template.basis:
            basis = highspy.HighsBasis()
            kinds = [highspy.HighsBasisStatus(kind) for kind in range(5)]
            basis.col_status, basis.row_status = ([kinds[k] for k in s] for s in template.basis)
            self._highs.setBasis(basis)

    def warm_template(self) -> Template:
        """The template, with this LP's basis for the next dive to start from."""
        if not (basis := self._highs.getBasis()).valid:
            return self._template
        columns, rows = ([s.value for s in part] for part in (basis.col_status, basis.row_status))
        return replace(self._template, basis=(np.array(columns, np.int8), np.array(rows, np.int8)))

    def move_to(self, now: InService) -> None:
        now = now._replace(room=now.room * (self._low <= self._high))
        through = np.where(now.uprating > 0, now.circuits[now.replaces], 0)
        changed = (np.array(now) != self._now).any(axis=0) | (through != self._through)
        before, self._now, self._through = self._now, now, through
        for c in np.flatnonzero(changed).tolist():
            self._set_circuits(c)
            self._set_relief(c, before.replaces[c])

    def supply(self, least: np.ndarray, most: np.ndarray, dc_lines: Sequence[DcLine]) -> None:
        """Set the MW that each bus may generate, and the DC lines' limits and fixed losses."""
        grid, solver, template = self._grid, self._highs, self._template
        unit, numbers = grid.units.mw, [(d.min_mw, d.max_mw, d.loss_mw) for d in dc_lines]
        lowest, highest, lost = np.array(numbers, float).reshape(-1, 3).T / unit
        solver.changeColsBounds(len(least), template.generators, least / unit, most / unit)
        solver.changeColsBounds(len(lost), template.links, lowest, highest)
        drawn = grid.demand / unit + np.bincount(grid.dc_head, lost, grid.bus_count)
        for b in grid.dc_head.tolist():
            solver.changeRowBounds(template.balances[b], drawn[b], drawn[b])

    def wanted(self, price: np.ndarray, use: np.ndarray | None = None) -> np.ndarray | None:
        """The circuits that the LP would add, in fractions. None if it can't, or the time is up.

        A MW of relief costs price / rating. But a real circuit carries what its neighbours do, and
        in their direction. So given their `use`, the cost in direction s is divided by
        max(s·use, _LEAST_USE). A corridor with no circuit has nothing to go by.
        """
        cost = np.tile(price / self._gain, (2, 1))
        if use is not None:
            in_service = self._now.circuits > 0
            cost /= np.where(in_service, np.maximum([use, -use], _LEAST_USE), 1)
        self._highs.changeColsCost(cost.size, self._template.reliefs.ravel(), cost.ravel())
        return self._solve(inf)

    def works(self) -> bool:
        """The plan needs no relief. It takes the costs of the last `wanted`, and gives up early."""
        return (wanted := self._solve(_CLEARLY_WANTED)) is not None and not wanted.any()

    def conflicts(self, most: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Why the plan fails with no relief: weights for the buses' and the corridors' laws.

        Each is a Farkas ray, whose largest term is 1. After each the limit that weighs most is
        lifted, so that the next blames others. The plan must have been given no room.
        """
        grid, solver, template, lifted = self._grid, self._highs, self._template, []
        # HiGHS can't confirm a ray that leaves a trace of weight on a free variable.
        free = np.flatnonzero(np.isinf(template.matrix.lower)).astype(np.int32)
        solver.changeColsBounds(len(free), free, -(far := np.full(len(free), _FAR)), far)
        try:
            while len(lifted) < most and self._solve(inf) is None and not self._run.stopped:
                if solver.getModelStatus() != highspy.HighsModelStatus.kInfeasible:
                    return
                _, found, ray = solver.getDualRay()  # type: ignore[attr-defined]
                if not found:
                    return
                weights, circuits = ray[template.balances], self._now.circuits
                loop = np.where((template.laws >= 0) & (circuits > 0), ray[template.laws], 0)
                rise = weights[grid.head] - weights[grid.tail]
                limits = abs(circuits * rise + loop * ~grid.tie)
                size = max(limits.max(), abs(weights).max()) or 1
                yield weights / size, loop / size
                if limits.max() > _NO_WEIGHT * size:
                    lifted.append(c := int(limits.argmax()))
                    solver.changeColBounds(template.flows[c], -_FAR, _FAR)
                else:  # some buses are cut off
                    lifted.append(c := int(abs(rise).argmax()))
                    for relief in template.reliefs[:, c]:
                        solver.changeColBounds(relief, 0, _FAR)
        finally:
            for c in lifted:
                self._set_circuits(c)
                self._set_relief(c, -1)

    def _set_circuits(self, c: int) -> None:
        grid, solver, template = self._grid, self._highs, self._template
        circuits, flow, law = self._now.circuits[c], template.flows[c], template.laws[c]
        for bus, sign in (grid.head[c], 1), (grid.tail[c], -1):
            solver.changeCoeff(template.balances[bus], flow, sign * max(circuits, 1))
            if c in template.losses:
                solver.changeCoeff(template.balances[bus], template.losses[c], -circuits / 2)
        solver.changeColBounds(flow, *((self._low[c], self._high[c]) if circuits else (0, 0)))
        if law >= 0:
            side = template.matrix.row_lower[law]
            solver.changeRowBounds(law, *((side, side) if circuits else (-inf, inf)))

    def _set_relief(self, c: int, replaced_before: int) -> None:
        """A new conductor opens no second path: its relief obeys the old circuits' voltage law."""
        grid, now, template, through = self._grid, self._now, self._template, self._through[c]
        old = max(now.replaces[c], replaced_before)
        uprated = through * now.uprating[c] * self._rating[old]
        self._gain[c] = uprated or self._rating[c]
        for relief, side in zip(template.reliefs[:, c], (1, -1), strict=True):
            self._highs.changeColBounds(relief, 0, max(now.room[c], 0) * self._gain[c])
            if old >= 0 and template.laws[old] >= 0 and not grid.tie[old]:
                along = side if grid.tail[c] == grid.tail[old] else -side
                self._highs.changeCoeff(template.laws[old], relief, through and along / through)

    def _solve(self, most_cost: float) -> np.ndarray | None:
        solver, template = self._highs, self._template
        if self._run.stopped:
            return None
        solver.setOptionValue("time_limit", solver.getRunTime() + self._run.remaining)
        solver.setOptionValue("objective_bound", most_cost)
        solver.setOptionValue("solver", "ipm" if self._cold else "simplex")
        solver.run()
        self._cold = False
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = np.array(solver.getSolution().col_value)
        self.use = solution[template.flows] / self._rating
        wanted = solution[template.reliefs].sum(axis=0) / self._gain
        wanted[(wanted < _WANTED) | (self._now.room <= 0)] = 0
        if not wanted.any():
            self.dispatch = solution[template.generators] * self._grid.units.mw
        return wanted
