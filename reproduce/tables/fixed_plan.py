"""Questions to a disjunctive model with a plan held fixed. Each is one small LP."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from tep_ampl.engines import highs
from tep_ampl.engines.instance import Values
from tep_ampl.engines.matrix import Matrix, translate
from tep_ampl.methods.relaxations import flows_in
from tep_ampl.models.cut import Cut
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.case import Case, Plan
from tep_ampl.runtime.run import Run, RunOptions


class FixedPlans:
    """A model, translated once. Circuit 0 of a corridor stands for each of its existing ones."""

    def __init__(self, case: Case, model: str, cuts: Sequence[Cut] = ()) -> None:
        self._case, self._formulation = case, FORMULATIONS[model]
        self._matrix = translate(self._formulation.instance(case, cuts, as_printed=True))

    def operate(self, plan: Plan) -> Values | None:
        """The model's variables under the plan, or None if the model doesn't admit it."""
        within = all(n <= c.max_new for n, c in zip(plan, self._case.corridors, strict=True))
        return _solve(self._holding(plan)) if within else None

    def widest_difference(self, plan: Plan, corridor: int, any_plan: bool = False) -> float:
        """The most MW by which two circuits of a corridor can differ under an admitted plan.

        With `any_plan` the other corridors are free, and fractional, so that 0 holds for all plans.
        """
        matrix = self._holding(plan, [corridor] if any_plan else None)
        widest = 0.0
        for pair in combinations(self.circuits(plan, corridor), 2):
            for first, second in pair, pair[::-1]:
                cost = self._flow(corridor, second) - self._flow(corridor, first)
                if values := _solve(replace(matrix, cost=cost)):
                    flows = [self.flow(values, corridor, k) for k in (first, second)]
                    widest = max(widest, flows[0] - flows[1])
        return round(widest, 4) + 0.0

    def flow_range(self, plan: Plan, corridor: int, circuit: int) -> tuple[float, ...]:
        """The least and the most MW that a circuit can carry under an admitted plan."""
        matrix, flow = self._holding(plan), self._flow(corridor, circuit)
        ends = (_solve(replace(matrix, cost=sign * flow)) for sign in (1, -1))
        return tuple(self.flow(values, corridor, circuit) for values in ends if values)

    def random_flows(self, plan: Plan, rng: np.random.Generator) -> np.ndarray | None:
        """The MW in each corridor at a random vertex of the flows that the plan allows."""
        cost, columns = np.zeros(len(self._matrix.cost)), self._matrix.columns
        flows = [*columns["ExistingFlow"].values(), *columns["NewFlow"].values()]
        cost[flows] = rng.normal(size=len(flows))
        values = _solve(replace(self._holding(plan), cost=cost))
        return flows_in(values, len(plan)) if values else None

    def circuits(self, plan: Plan, corridor: int) -> range:
        return range(0 if self._case.corridors[corridor].existing else 1, int(plan[corridor]) + 1)

    def flow(self, values: Values, corridor: int, circuit: int) -> float:
        if circuit:
            return values["NewFlow"][corridor + 1, circuit]
        return values["ExistingFlow"][(corridor + 1,)] / self._case.corridors[corridor].existing

    def _flow(self, corridor: int, circuit: int) -> np.ndarray:
        """The objective that is one circuit's flow."""
        weights, columns = np.zeros(len(self._matrix.cost)), self._matrix.columns
        if circuit:
            weights[columns["NewFlow"][corridor + 1, circuit]] = 1
        else:
            sharers = self._case.corridors[corridor].existing
            weights[columns["ExistingFlow"][(corridor + 1,)]] = 1 / sharers
        return weights

    def _holding(self, plan: Plan, corridors: Sequence[int] | None = None) -> Matrix:
        built = self._formulation.start(self._case, plan)["Build"]
        if corridors is not None:
            built = {index: on for index, on in built.items() if index[0] - 1 in corridors}
        lower, upper = self._matrix.lower.copy(), self._matrix.upper.copy()
        for column, on in self._matrix.entries({"Build": built}).items():
            lower[column] = upper[column] = on
        integer = self._matrix.integer & (lower == upper)
        return replace(self._matrix, lower=lower, upper=upper, integer=integer)


def _solve(matrix: Matrix) -> Values | None:
    solution = highs.solve(matrix, Run(RunOptions(threads=1)))
    return solution.values if solution.status == "optimal" else None
