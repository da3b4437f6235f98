"""Change a plan's dearest circuits, and mend the rest with many small boxes.

It suits the transport and hybrid models, in which one more circuit does no harm, so that a
fractional plan can be rounded up. One matrix then serves every box.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tep_ampl.engines import highs
from tep_ampl.engines.matrix import translate
from tep_ampl.engines.scaling import Scaled
from tep_ampl.errors import SolverError
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.run import Run
from tep_ampl.search.heuristics.boxes import SETTINGS, box_near
from tep_ampl.search.heuristics.regions import drawn

MODELS = ("transport", "hybrid")
_DEAR_SHARE, _MOST_DEAR = 0.12, 25  # of the candidate corridors
_CHEAP_SHARE, _MOST_TRIMMED = 0.4, 80
_SKETCHES, _SKETCHING_SHARE = 8, 0.3  # the most, and the most of a task's time
_COST_NOISE = 0.03
_DISCOUNT = 0.9  # on the corridors in use, so that a sketch stays near its parents
_MENDING_BUSES, _DESCENT_BUSES = (12, 18), (14, 22)  # the regions' sizes, in turn
_REACH = 5  # circuits either way: a route of small circuits needs several
_BOX_SHARE_A_BUS = 0.0045  # of a task's time, at most
_SKETCH_SHARE, _TRIM_SHARE, _MERGE_SHARE = 0.12, 0.4, 0.5


class Rerouted(NamedTuple):
    plan: Plan | None
    backbone: Plan | None = None  # that it set out from
    descended: bool = False


def dear_corridors(grid: GridArrays) -> np.ndarray:
    """Mask the dearest candidates. A plan's circuits in them are its backbone."""
    return _first_candidates(grid, -grid.cost, _DEAR_SHARE, _MOST_DEAR)


def _first_candidates(grid: GridArrays, key: np.ndarray, share: float, most: float) -> np.ndarray:
    candidates = np.flatnonzero(grid.max_new)
    count = int(min(np.ceil(share * len(candidates)), most))
    first = candidates[np.argsort(key[candidates], kind="stable")[:count]]
    return np.isin(np.arange(len(key)), first)


def descended(run: Run, case: Case, model: str, plan: Plan) -> Rerouted:
    """The plan after small boxes around all of its circuits, and one over the cheap corridors."""
    boxes = _Boxes(run, case, model)
    added = np.array(plan := boxes.trim(plan))
    found = boxes.descend(added, added > 0, _DESCENT_BUSES, np.ones(len(plan))) or plan
    return Rerouted(plan if found == plan else boxes.trim(found), descended=True)


def merged(run: Run, case: Case, model: str, parents: Sequence[Plan]) -> Rerouted:
    """The best plan whose counts lie between those of the parents. The first is the cheapest."""
    box = PlanBounds(np.min(parents, axis=0), np.max(parents, axis=0))
    return Rerouted(_Boxes(run, case, model).best_in(box, parents[0], _MERGE_SHARE))


def rerouted(
    run: Run, case: Case, model: str, plan: Plan, donor: Plan, tried: Collection[Plan]
) -> Rerouted:
    """A plan on another backbone: that of the cheapest sketch which has not been `tried`.

    The sketches keep the donor's cheap circuits, which took the most work to round.
    """
    boxes, base, dear = _Boxes(run, case, model), np.array(plan), dear_corridors(case.grid)
    sketches: dict[Plan, np.ndarray] = {}
    for _ in range(_SKETCHES):
        if sketches and run.share_used > _SKETCHING_SHARE:
            break
        if (sketch := boxes.sketch(base, np.array(donor), dear)) is not None:
            sketches[tuple(np.round(sketch[dear]).astype(int).tolist())] = sketch
    if not sketches:
        return Rerouted(None)
    backbone = min(sketches, key=lambda key: (key in tried, case.grid.cost @ sketches[key]))
    added = np.ceil(sketches[backbone] - 1e-6).astype(int)
    return Rerouted(boxes.descend(added, added != base, _MENDING_BUSES, case.grid.cost), backbone)


class _Boxes:
    def __init__(self, run: Run, case: Case, model: str) -> None:
        self._run, self._grid = run, case.grid
        self._random = np.random.default_rng(run.options.seed)
        self._case, self._formulation = case, FORMULATIONS[model]
        instance = self._formulation.instance(case)
        self._matrix = Scaled(translate(instance), instance.units).matrix
        columns = self._matrix.columns["Added"]
        self._indices, self._columns = list(columns), list(columns.values())
        self._corridors = [c - 1 for (c,) in columns]

    def sketch(self, base: np.ndarray, donor: np.ndarray, dear: np.ndarray) -> np.ndarray | None:
        """A plan that is whole only in the dear corridors, and unlike the base in one of them."""
        grid, random = self._grid, self._random
        cheap = _first_candidates(grid, grid.cost, _CHEAP_SHARE, np.inf) & ~dear
        least, most = donor * cheap, grid.max_new.copy()
        built, roomy = np.flatnonzero(dear & (base > 0)), np.flatnonzero(dear & (base < most))
        if len(built) and (not len(roomy) or random.random() < 0.5):
            c = random.choice(built)
            most[c] = base[c] - 1
        else:
            c = random.choice(roomy)
            least[c] = base[c] + 1
        discount = np.where(np.where(dear, base, donor) > 0, _DISCOUNT, 1)
        prices = discount * random.lognormal(0, _COST_NOISE, len(base))
        return self._solve(PlanBounds(least, most), None, _SKETCH_SHARE, dear, prices)

    def trim(self, plan: Plan) -> Plan:
        """Free the cheap corridors all at once: loop flows tie together some that are far apart."""
        grid, added = self._grid, np.array(plan)
        reach = _REACH * _first_candidates(grid, grid.cost, _CHEAP_SHARE, _MOST_TRIMMED)
        box = PlanBounds(np.maximum(added - reach, 0), np.minimum(added + reach, grid.max_new))
        return self.best_in(box, plan, _TRIM_SHARE) or plan

    def best_in(self, box: PlanBounds, start: Plan, share: float) -> Plan | None:
        solved = self._solve(box, start, share)
        return None if solved is None else tuple(np.round(solved).astype(int).tolist())

    def descend(
        self, added: np.ndarray, changed: np.ndarray, sizes: Sequence[int], odds: np.ndarray
    ) -> Plan | None:
        """Solve regions of each size around the corridors that have changed, drawn by `odds`.

        Only a plan that a box has admitted is returned.
        """
        grid, random, best = self._grid, self._random, None
        for buses in sizes:
            waiting = changed & (added > 0)
            while waiting.any() and not self._run.stopped:
                centre = drawn(np.flatnonzero(waiting), odds, random)
                waiting[centre] = False
                start = tuple(added.tolist())
                box = box_near(grid, [start], centre, buses, _REACH, random)
                if (solved := self._solve(box, start, _BOX_SHARE_A_BUS * buses)) is None:
                    continue
                found = np.round(solved).astype(int)
                if best is None or grid.cost @ found < grid.cost @ added:
                    changed, waiting = changed | (found != added), waiting | (found != added)
                    added, best = found, tuple(found.tolist())
                    waiting &= added > 0
                elif random.random() < 0.5:  # the neighbours' regions are much like this one
                    waiting &= ~box.free
        return best

    def _solve(
        self, box: PlanBounds, start: Plan | None, share: float, whole: np.ndarray | None = None,
        prices: np.ndarray | None = None,
    ) -> np.ndarray | None:  # fmt: skip
        """The circuits added, which are integers where `whole`. `prices` multiply the costs."""
        matrix, columns, corridors = self._matrix, self._columns, self._corridors
        lower, upper = matrix.lower.copy(), matrix.upper.copy()
        integer, cost = matrix.integer.copy(), matrix.cost.copy()
        lower[columns], upper[columns] = box.least[corridors], box.most[corridors]
        if whole is not None:
            integer[columns] = whole[corridors]
        if prices is not None:
            cost[columns] *= prices[corridors]
        boxed = replace(matrix, lower=lower, upper=upper, integer=integer, cost=cost)
        first = self._formulation.start(self._case, start) if start else None
        part = self._run.part(share * self._run.options.time_limit, gap=0.0)
        try:
            values = highs.solve(boxed, part, first, SETTINGS).values
        except SolverError:  # one box's numerical trouble must not end the search
            return None
        if not values:
            return None
        added = np.zeros(len(box.most))
        added[corridors] = [values["Added"][index] for index in self._indices]
        return added
