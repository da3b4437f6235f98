"""The hybrid model's LP under a given plan. It is free to move the dispatch, and stays sparse."""

from dataclasses import dataclass, replace
from math import inf

import highspy
import numpy as np

from tep_ampl.engines import highs
from tep_ampl.engines.instance import ModelInstance
from tep_ampl.engines.matrix import Matrix, translate
from tep_ampl.engines.scaling import Scaled
from tep_ampl.models.formulations import relief_instance
from tep_ampl.network.case import Case
from tep_ampl.runtime.run import Run

_WANTED = 1e-8  # of a circuit
_CLEARLY_WANTED = 1e-4  # of a circuit's mean price: the simplex may stop once the cost passes it
_LEAST_USE = 0.1  # of a new circuit's rating, in the prices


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
    basis: tuple[np.ndarray, np.ndarray] | None = None  # of an earlier dive: columns and rows

    @classmethod
    def of(cls, case: Case, links: ModelInstance | None = None) -> "Template":
        """`links` has further rows, and the data that only they need."""
        corridors = (c._replace(existing=min(1, c.existing + c.max_new)) for c in case.corridors)
        single = replace(case, corridors=tuple(corridors))
        relief = relief_instance(single)
        text, data = relief.model, relief.data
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
            np.array([columns["Gen"][b + 1,] for b in range(len(case.buses))]),
        )


class Dive:
    """The LP under the plan `added`, kept loaded. The plan works if the LP wants no relief."""

    def __init__(self, run: Run, case: Case, template: Template, added: np.ndarray) -> None:
        self._run, self._grid, self._template = run, case.grid, template
        self._highs = highs.load_lp(template.matrix, run, **highs.DEVEX)
        grid, unit = case.grid, case.grid.units.mw
        self._low, self._high = -grid.backward / unit, grid.forward / unit
        self._rating = np.maximum(abs(self._low), abs(self._high)).clip(min=1e-9)
        self._most = np.where(self._low <= self._high, grid.max_new, 0)
        self.use = np.zeros(len(added))  # one circuit's flow over its rating, when last solved
        self.dispatch: np.ndarray | None = None  # MW by bus, when the plan last worked
        self.added = np.full(len(added), -1)
        self.move_to(added)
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

    def move_to(self, added: np.ndarray) -> None:
        for c in np.flatnonzero(added != self.added).tolist():
            self._set(c, added[c])

    def wanted(self, price: np.ndarray, use: np.ndarray | None = None) -> np.ndarray | None:
        """The circuits that the LP would add, in fractions. None if it can't, or the time is up.

        A MW of relief costs price / rating. But a real circuit carries what its neighbours do, and
        in their direction. So given their `use`, the cost in direction s is divided by
        max(s·use, _LEAST_USE). A corridor with no circuit has nothing to go by.
        """
        cost = np.tile(price / self._rating, (2, 1))
        if use is not None:
            in_service = self._grid.existing + self.added > 0
            cost /= np.where(in_service, np.maximum([use, -use], _LEAST_USE), 1)
        self._highs.changeColsCost(cost.size, self._template.reliefs.ravel(), cost.ravel())
        return self._solve(inf)

    def works(self) -> bool:
        """The plan needs no relief. It takes the costs of the last `wanted`, and gives up early."""
        return (wanted := self._solve(_CLEARLY_WANTED)) is not None and not wanted.any()

    def _set(self, c: int, added: int) -> None:
        grid, solver, template = self._grid, self._highs, self._template
        self.added[c], circuits = added, grid.existing[c] + added
        flow, law = template.flows[c], template.laws[c]
        solver.changeCoeff(template.balances[grid.head[c]], flow, max(circuits, 1))
        solver.changeCoeff(template.balances[grid.tail[c]], flow, -max(circuits, 1))
        solver.changeColBounds(flow, *((self._low[c], self._high[c]) if circuits else (0, 0)))
        if law >= 0:
            side = template.matrix.row_lower[law]
            solver.changeRowBounds(law, *((side, side) if circuits else (-inf, inf)))
        for relief in template.reliefs[:, c]:
            solver.changeColBounds(relief, 0, max(self._most[c] - added, 0) * self._rating[c])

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
        wanted = solution[template.reliefs].sum(axis=0) / self._rating
        wanted[(wanted < _WANTED) | (self.added >= self._most)] = 0
        if not wanted.any():
            self.dispatch = solution[template.generators] * self._grid.units.mw
        return wanted
