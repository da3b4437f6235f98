"""Which budget, group, bundle, date or replacement leaves a problem with no plan.

The problem is solved again with some rules lifted. Lifting one may also lose plans, since an old
circuit that stays can draw too much flow. So nothing is inferred: a rule is named only with a plan
that passes the DC check without it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from tep_ampl.errors import SolverError
from tep_ampl.evaluation.diagnosis import evident_infeasibility
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.method_result import MethodResult
from tep_ampl.network.case import Case
from tep_ampl.network.faults import listed
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run

Solver = Callable[[Problem, Run], MethodResult]

_LEAST_SECONDS = 20.0  # in all, or as long as the solve took, if the time limit leaves that much
_SHARE = 0.3  # of the time that is left, for one solve
_MOST_SINGLES = 6  # of one kind: more are tried by halves
_MOST_SENTENCES = 4
_TAKING_AWAY = "last_year", "replaces"


class Rule(NamedTuple):
    kind: str  # in the plural
    name: str
    table: str  # of the case
    column: str
    key: Any  # the value in that column of the rows that it is in
    cleared: str = ""  # the column that lifting it blanks; with none, the rows go

    def lifted(self, case: Case) -> Case:
        rows = []
        for row in getattr(case, self.table):
            if getattr(row, self.column) != self.key:
                rows.append(row)
            elif self.cleared:
                rows.append(row._replace(**{self.cleared: row._field_defaults[self.cleared]}))
        changes: dict[str, Any] = {self.table: tuple(rows)}
        return replace(case, **changes)


def broken_by_commitments(problem: Problem) -> str | None:
    """A proof that the rules allow no plan at all, whatever the grid needs.

    Every plan has the committed circuits from their first year, and as many in their bundles.
    """
    allowed = problem.allowed
    least, most = (end.reshape(problem.stages, -1) for end in allowed.bounds)
    forced = least.copy()
    for members in allowed.bundles.values():
        forced[:, members] = np.minimum(least[:, members].max(1, keepdims=True), most[:, members])
    if not (broken := list(allowed.broken_rules(forced))):
        return None
    return (
        "No plan keeps the projects' rules, since the committed circuits (min_new) break them by "
        f"themselves. {' '.join(broken)}"
    )


def blocking_rules(problem: Problem, solve: Solver, run: Run) -> list[str]:
    """Sentences on the rules without which an infeasible problem has a plan."""
    if not (rules := list(_rules(problem))):
        return []
    run.report("finding the rule that leaves no plan")
    trials = _Trials(problem, solve, run.part(max(_LEAST_SECONDS, run.elapsed)))
    kinds = [tuple(group) for _, group in groupby(rules, lambda rule: rule.kind)]
    found = [cause for kind in kinds if trials.plan(kind) for cause in trials.among(kind)]
    for together in tuple(rule for rule in rules if rule.cleared not in _TAKING_AWAY), (*rules,):
        if not found and together and trials.plan(together):
            found = [trials.fewest(together)]
    if found:
        return [trials.sentence(lifted) for lifted in found[:_MOST_SENTENCES]]
    names = listed([kind[0].kind for kind in kinds])
    if trials.undecided:
        return [f"There was no time to tell whether the {names} are the cause."]
    return [f"Even without the {names}, no plan exists."]


def _rules(problem: Problem) -> Iterator[Rule]:
    """Those that rule something out in the years that are planned, kind by kind."""
    case, allowed, years = problem.case, problem.allowed, problem.conditions.years
    links = {line.id for line in case.dc_lines if line.max_new}

    def named(corridor: str) -> str:
        return f"{'DC line' if corridor in links else 'corridor'} {corridor}"

    def late(year: int | None) -> bool:
        return year is not None and years[0] is not None and year > years[0]

    def early(year: int | None) -> bool:
        return year is not None and years[-1] is not None and year < years[-1]

    for year in dict.fromkeys(b.year for b in case.budgets if b.year in years or None in years):
        when = "" if None in years else f" of {year}"
        yield Rule("budgets", f"the budget{when}", "budgets", "year", year)
    ties = {"exclusive_group": allowed.exclusive_groups, "bundle": allowed.bundles}
    for column, groups in ties.items():
        word = column.replace("_", " ")
        for name in (name for name, members in groups.items() if len(members) > 1):
            yield Rule(f"{word}s", f"the {word} '{name}'", "projects", column, name, column)
    dates = ("first_year", late), ("last_year", early)
    for column, counts in dates:
        word = column.replace("_", " ")
        for project in (p for p in case.projects if counts(getattr(p, column))):
            name = f"the {word} of {named(project.corridor)} ({getattr(project, column)})"
            yield Rule(f"corridors' {word}s", name, "projects", "corridor", project[0], column)
    for column, counts in dates:
        word = column.replace("_", " ")
        for unit in (unit for unit in case.generators if counts(getattr(unit, column))):
            name = f"the {word} of generator {unit.id} ({getattr(unit, column)})"
            yield Rule(f"generators' {word}s", name, "generators", "id", unit.id, column)
    for project in (project for project in case.projects if project.replaces):
        name = f"the rule that {named(project.corridor)} replaces corridor {project.replaces}"
        yield Rule("replacements", name, "projects", "corridor", project.corridor, "replaces")
    for corridor, _ in (row for row in case.commitments if row.min_new):
        name = f"the commitment (min_new) of {named(corridor)}"
        yield Rule("commitments", name, "commitments", "corridor", corridor)


class _Trials:
    """Short solves of a problem without some of its rules."""

    def __init__(self, problem: Problem, solve: Solver, run: Run) -> None:
        self._problem, self._solve, self._run = problem, solve, run
        self._plans: dict[tuple[Rule, ...], Evaluation | None] = {(): None}
        self.undecided = False  # some solve ended with neither a plan nor a proof

    def plan(self, lifted: tuple[Rule, ...]) -> Evaluation | None:
        if lifted not in self._plans:
            self._plans[lifted] = self._solved(lifted, gap=1.0)  # any plan will do
        return self._plans[lifted]

    def among(self, kind: tuple[Rule, ...]) -> list[tuple[Rule, ...]]:
        """Each rule whose lifting is enough; or else some that are enough together."""
        singles = [(rule,) for rule in kind] if len(kind) <= _MOST_SINGLES else []
        return [*filter(self.plan, singles)] or [self.fewest(kind)]

    def fewest(self, lifted: tuple[Rule, ...]) -> tuple[Rule, ...]:
        """Put rules back, by halves, for as long as a plan is still found."""
        parts = [lifted]
        while parts and not self._run.stopped:
            part = parts.pop()
            if self.plan(rest := tuple(rule for rule in lifted if rule not in part)):
                lifted = rest
            elif half := len(part) // 2:
                parts += [part[:half], part[half:]]
        return lifted

    def sentence(self, lifted: tuple[Rule, ...]) -> str:
        found = f"A plan exists without {listed([rule.name for rule in lifted])}"
        check = self._plans[lifted]
        if not (check and any(rule.table == "budgets" for rule in lifted)):
            return f"{found}."
        cheapest = self._solved(lifted, gap=self._run.options.gap)
        check = cheapest if cheapest and cheapest.cost <= check.cost else check
        return f"{found}: {_spending(self._problem, check.plan) or 'it passes the DC check'}."

    def _solved(self, lifted: Sequence[Rule], gap: float) -> Evaluation | None:
        if self._run.stopped:
            self.undecided = True
            return None
        case = self._problem.case
        for rule in lifted:
            case = rule.lifted(case)
        problem = self._problem.with_case(case)
        if broken_by_commitments(problem) or evident_infeasibility(problem.conditions):
            return None
        part = self._run.part(_SHARE * self._run.remaining, gap=gap, checkpoint=None)
        try:
            outcome = self._solve(problem, part)
        except SolverError:  # the verdict stands without its cause
            self.undecided = True
            return None
        if outcome.check and outcome.check.dc_feasible and not outcome.check.broken_rules:
            return outcome.check
        self.undecided |= outcome.status != "infeasible"
        return None


def _spending(problem: Problem, plan: Sequence[float]) -> str:
    """What a plan invests in the stages whose budgets it passes."""
    allowed, years, unit = problem.allowed, problem.conditions.years, problem.case.cost_unit
    amounts = []
    for t in np.flatnonzero(allowed.overspent(plan)).tolist():
        spent = f"{allowed.spending(plan)[t]:,.10g} {unit}".strip()
        when = "" if years[t] is None else f" in {years[t]}"
        amounts.append(f"{spent}{when}, where the budget is {allowed.budgets[t]:,.10g}")
    return f"the one found invests {'; and '.join(amounts)}" if amounts else ""
