"""What a plan saves in operation: against building nothing, and project by project."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from tep_ampl.answers.reasons import additions
from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import CheckStopped, Evaluation
from tep_ampl.evaluation.operating_cost import Operation, operate, seconds_to_operate
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run

_USUAL_PROJECTS = 10
_TODAYS_PRICINGS = 2  # the grid with nothing built is more congested, which takes longer


class Without(NamedTuple):
    """The operation with one circuit fewer, from its stage on."""

    yearly_costs: tuple[float, ...] | None  # the rise, by stage; None if it fails, at no price
    shed_mwh: float  # the rise in a year, in the stage where that is most


class ProjectBenefit(NamedTuple):
    """The circuits that a stage adds to a corridor, or to the corridors of a bundle."""

    stage: int
    corridors: tuple[int, ...]
    added: float  # to each
    investment: float  # the present cost of one circuit on each
    without: Without | None = None  # None if there was no time for it
    benefit_lost: float | None = None  # without one circuit, as a present cost

    @property
    def ratio(self) -> float | None:
        """Of one circuit: the benefit lost without it, to its cost."""
        if self.benefit_lost is None or self.investment <= 0:
            return None
        return self.benefit_lost / self.investment


@dataclass(frozen=True, eq=False)
class Benefits:
    check: Evaluation
    before: Operation | None  # with nothing built; None if there was no time for it
    after: Operation
    projects: tuple[ProjectBenefit, ...]  # by stage, and then the dearest first

    @property
    def benefit(self) -> float | None:
        """The present cost of operation that the plan saves. With None, `notes` say why."""
        if self.before is None or not (_priced(self.before) and _priced(self.after)):
            return None
        return self.before.cost - self.after.cost

    @property
    def net_benefit(self) -> float | None:
        return None if self.benefit is None else self.benefit - self.check.investment_cost

    @property
    def notes(self) -> tuple[str, ...]:
        if not (local := np.count_nonzero(self.after.passes & ~self.after.proven)):
            return self._on_benefit()
        return (
            *self._on_benefit(),
            f"In {local:,} of {len(self.after.proven):,} scenarios, the dispatch with losses is "
            "not proven to cost the least: prices below 0 make it pay to lose power there. It "
            "keeps every limit, so the least cost can only be lower.",
        )

    def _on_benefit(self) -> tuple[str, ...]:
        if self.before is None:
            return (
                "The benefit is not given: the run ended before the grid with nothing built was "
                "priced. tep check --objective total gives it for this plan.",
            )
        for grid, operation in ("with the plan", self.after), ("with nothing built", self.before):
            if not _priced(operation):
                return (f"The benefit is not given: {grid}, {_failure(operation)}",)
        if not self.before.passes.all():
            return (
                f"With nothing built, {_failure(self.before)} The benefit counts shed load at its "
                "price, and stranded power at none.",
            )
        return ()


def find_benefits(
    check: Evaluation, run: Run | None = None, projects: bool = True
) -> Benefits | None:
    """As much as the run's time allows. None unless the objective counts the operation."""
    if (after := check.operation) is None:
        return None
    if not any(check.plan):
        return Benefits(check, after, after, ())
    benefits = Benefits(check, operation_with_nothing_built(check.problem, run), after, ())
    return with_projects(benefits, run) if projects else benefits


def operation_with_nothing_built(problem: Problem, run: Run | None) -> Operation | None:
    """None if the time runs out or the solver fails."""
    with suppress(CheckStopped, SolverError):
        return operate(problem, problem.schedule((0,) * len(problem.prices)), run)
    return None


def with_projects(benefits: Benefits, run: Run | None = None) -> Benefits:
    """With each project's benefit, as far as the run's time allows."""
    return replace(benefits, projects=_valued(benefits.check, benefits.after, run))


def seconds_for_benefits(problem: Problem, projects: bool = True) -> float:
    """About what `find_benefits` takes for a usual plan."""
    if not problem.objective.total:
        return 0.0
    others = min(_USUAL_PROJECTS, problem.allowed.choices) if projects else 0
    return (_TODAYS_PRICINGS + others) * seconds_to_operate(problem)


def _priced(operation: Operation) -> bool:
    """Its cost tells the whole story: it serves the load, or pays for what it doesn't."""
    has_shed_price = operation.problem.objective.shed_price is not None
    return bool((operation.operable if has_shed_price else operation.passes).all())


def _failure(operation: Operation) -> str:
    failing = ~operation.passes
    when = f"in {operation.yearly(failing).max():,.6g} hours of a year"
    if not operation.operable.all():
        return "some scenario has no operating point, however much load is shed."
    shed, spill = operation.shed_mw[failing].max(), operation.spill_mw[failing].max()
    if spill > shed:
        return f"up to {spill:,.6g} MW of must-run power is stranded, {when}."
    words = f"up to {shed:,.6g} MW of load can't be served, {when}."
    if operation.problem.objective.shed_price is None:
        words += " --shed-price puts a price on it."
    return words


def _projects(check: Evaluation) -> Iterator[ProjectBenefit]:
    problem, added = check.problem, additions(check.schedule)
    bundle_of = {c: members for members in problem.allowed.bundles.values() for c in members}
    for (stage, c), count in added.items():
        together = tuple(k for k in bundle_of.get(c, [c]) if added.get((stage, k)) == count)
        if c == together[0]:
            price = min(1, count) * sum(problem.case.corridors[k].cost for k in together)
            yield ProjectBenefit(stage, together, count, problem.factors[stage] * price)


def _valued(check: Evaluation, after: Operation, run: Run | None) -> tuple[ProjectBenefit, ...]:
    """The dearest are worked out first, in case time runs out."""
    problem, annuities = check.problem, check.problem.objective.annuities(check.conditions.years)

    @cache
    def rises(stage: int, plan: Plan) -> tuple[float, float]:
        """A year's cost, or nan if there is no telling it, and a year's shed energy."""
        own = check.conditions.scenarios.of_stage(stage)
        fewer = operate(problem, (plan,) * problem.stages, run, own)
        cost = (fewer.yearly_costs - after.yearly_costs)[stage]
        shed = after.yearly(fewer.shed_mw - after.shed_mw)[stage]
        return float(cost) if _priced(fewer) and _priced(after) else np.nan, float(shed)

    def valued(project: ProjectBenefit) -> ProjectBenefit:
        one = np.isin(np.arange(len(problem.case.corridors)), project.corridors)
        plans = (np.array(check.schedule) - min(1, project.added) * one).tolist()
        later = [rises(t, tuple(plans[t])) for t in range(project.stage, problem.stages)]
        costs, sheds = zip(*[(0.0, 0.0)] * project.stage, *later, strict=True)
        if np.isnan(costs).any():
            return project._replace(without=Without(None, max(sheds)))
        lost = float(np.dot(annuities, costs))
        return project._replace(without=Without(costs, max(sheds)), benefit_lost=lost)

    rows = sorted(_projects(check), key=lambda row: -row.added * row.investment)
    with suppress(CheckStopped):
        for k, row in enumerate(rows):
            with suppress(SolverError):
                rows[k] = valued(row)
    return tuple(sorted(rows, key=lambda row: row.stage))
