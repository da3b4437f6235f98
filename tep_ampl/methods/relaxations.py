"""The three relaxations that guide the n̄ options and the angular cuts (4.1.2, 5.5.1)."""

from dataclasses import dataclass, replace

import numpy as np

from tep_ampl import search
from tep_ampl.engines.instance import Values
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.directions import agreed_directions
from tep_ampl.methods.low_effort import LowEffort, low_effort
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.runtime.run import Run

_SECONDS_WITHOUT_A_LIMIT = 120.0  # a guide needs no proof, and BNN's would take hours
# Each search in its turn, with its share of the time left.
_SHARES = {"dc": 0.1, "transport": 0.45, "improved-hybrid": 1.0}
_SHARES_FOR_COSTS = {"dc": 0.04, "transport": 0.28, "hybrid": 0.88, "improved-hybrid": 1.0}
_DC_PATIENCE = 3.0  # seconds


@dataclass(frozen=True, eq=False)
class Relaxations:
    transport: MethodResult  # of the improved transport model; it may be unproven, or have no plan
    hybrid: MethodResult  # of the improved hybrid model, likewise
    low_effort: LowEffort
    dc_plans: tuple[Plan, ...] = ()  # what their searches started from, the best first
    traditional: MethodResult | None = None  # of the traditional hybrid model, which guides nothing

    @property
    def flows(self) -> dict[str, np.ndarray]:
        """MW a corridor, for each relaxation that has a solution."""
        solved = [outcome for outcome in (self.transport, self.hybrid) if outcome.values]
        flows = {outcome.model: corridor_flows(outcome) for outcome in solved}
        return flows | {"low-effort": self.low_effort.flow}

    @property
    def directions(self) -> tuple[int, ...]:
        return agreed_directions(self.flows)

    @property
    def seconds(self) -> float:
        return self.transport.seconds + self.hybrid.seconds + self.low_effort.seconds

    @property
    def notes(self) -> tuple[str, ...]:
        """What a report should say of a relaxation that ran out of time."""
        endings = {"feasible": "gave an unproven plan", "no_solution": "gave no plan in its time"}
        return tuple(
            f"The {outcome.model} relaxation {endings[outcome.status]}."
            for outcome in (self.transport, self.hybrid)
            if outcome.status in endings
        )


def relax(case: Case, run: Run, plain: bool = False, for_costs: bool = False) -> Relaxations:
    """Solve all three for one snapshot, within the run's time.

    `plain` solves the two models as they stand. `for_costs` is for Table 6's plans: the transport
    and the traditional hybrid model get most of the time, and their searches outlast a stall.
    """
    seconds = run.remaining if run.remaining < np.inf else _SECONDS_WITHOUT_A_LIMIT
    whole = run.part(seconds, checkpoint=None)
    problem, effortless = Problem.of(case), low_effort(case, whole)
    if plain:
        transport = solve_model(problem, "improved-transport", whole.part(whole.remaining / 3))
        hybrid = solve_model(problem, "improved-hybrid", whole.part())
        return Relaxations(transport, hybrid, effortless)
    run.report("finding plans for the relaxations to start from")
    shares = _SHARES_FOR_COSTS if for_costs else _SHARES
    plans = search.find_plans(problem, whole.part(shares["dc"] * seconds), patience=_DC_PATIENCE)
    solved: dict[str, MethodResult] = {}
    for model in list(shares)[1:]:
        run.report(f"solving the {model.replace('-', ' ')} relaxation")
        focus = "plans" if for_costs and model != "improved-hybrid" else run.options.focus
        part = whole.part(shares[model] * whole.remaining, focus=focus)
        warm_starts = [
            *plans,
            *(outcome.check.plan for outcome in solved.values() if outcome.check),
        ]
        solved[model] = search.prove(problem, part, model, warm_starts=warm_starts, guide=True)
    # The two transport models have the same plans (3.3), and the search shares flows out equally.
    transport = replace(solved["transport"], model="improved-transport")
    return Relaxations(
        transport, solved["improved-hybrid"], effortless, tuple(plans), solved.get("hybrid")
    )


def guiding_case(conditions: Conditions, peak: Condition) -> Case:
    """A condition as the relaxations know it: with no losses, and any circuit a free choice."""
    return replace(conditions.case_in(peak), lossy=False, commitments=(), projects=(), budgets=())


def improved_transport(problem: Problem, run: Run) -> MethodResult:
    """The far smaller transport model has the same plans (3.3): share its flows out equally."""
    case, outcome = problem.case, solve_model(problem, "transport", run)
    values: Values = {}
    if outcome.check:
        values = FORMULATIONS["improved-transport"].start(case, outcome.check.plan)
        circuits = np.maximum(case.grid.existing + np.array(outcome.check.plan), 1)
        each = corridor_flows(outcome) / circuits
        values["NewFlow"] = {(c, k): each[c - 1] * on for (c, k), on in values["Build"].items()}
        values["ExistingFlow"] = {(c,): mw for c, mw in enumerate(each * case.grid.existing, 1)}
    return replace(outcome, model="improved-transport", values=values)


def corridor_flows(outcome: MethodResult) -> np.ndarray:
    """The MW that a model's own solution sends through each corridor."""
    return flows_in(outcome.values, len(outcome.case.corridors))


def flows_in(values: Values, corridors: int) -> np.ndarray:
    flow = np.zeros(corridors)
    for variable in ("Flow", "ExistingFlow", "NewFlow"):
        for (c, *_), megawatts in values.get(variable, {}).items():
            flow[c - 1] += megawatts
    return flow
