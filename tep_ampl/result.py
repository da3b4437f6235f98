"""What `solve` and `check` return. pandas is loaded only when a table is asked for."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tep_ampl.answers.records import with_outages
from tep_ampl.assessment import Assessment
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.evaluation.operating_cost import Operation
from tep_ampl.formats.run_record import RunRecord
from tep_ampl.method_result import MethodResult
from tep_ampl.problem import Problem
from tep_ampl.report import frames, study_frames
from tep_ampl.report.ac_tables import ac_json, ac_verdict
from tep_ampl.report.reading import caveat
from tep_ampl.report.wording import check_notes, cost_phrase, dc_verdict, headline
from tep_ampl.runtime.outputs import require_workbook_path
from tep_ampl.runtime.run import Run

if TYPE_CHECKING:
    import pandas as pd

    from tep_ampl.report.summary import Findings

_MOST_CONDITIONS_IN_JSON = 5


class Check:
    """A plan with its DC power flow. The tables are made afresh on each use."""

    _outcome: MethodResult | None = None

    def __init__(
        self, check: Evaluation | None, inputs: Sequence[Path] = (), required: Sequence[str] = (),
        record: RunRecord | None = None,
    ) -> None:  # fmt: skip
        """`inputs` are files that no output may replace, and `required` notes on the conditions."""
        self._check, self._required, self._record = check, tuple(required), record
        self._inputs = [path.absolute() for path in inputs]
        self._assessment = Assessment(check)

    @property
    def _problem(self) -> Problem:
        subject = self._outcome or self._check
        assert subject is not None
        return subject.problem

    @property
    def cost(self) -> float | None:
        """In the case's cost unit. With stages, the present cost; with operation, the total."""
        return self._check.cost if self._check else None

    @property
    def investment_cost(self) -> float | None:
        """The part of `cost` that pays for circuits."""
        return self._check.investment_cost if self._check else None

    @property
    def operating_cost(self) -> float | None:
        """The present cost of operation, under the total objective."""
        return self._operation.cost if self._operation else None

    @property
    def _operation(self) -> Operation | None:
        return self._check.operation if self._check and self._problem.objective.total else None

    @property
    def benefit(self) -> float | None:
        """The operating cost saved against building nothing. With None, a note may say why."""
        return benefits.benefit if (benefits := self._assessment.benefits) else None

    @property
    def broken_rules(self) -> tuple[str, ...]:
        """A sentence for each date, exclusive group, bundle and budget that the plan breaks."""
        return self._check.broken_rules if self._check else ()

    @property
    def ac(self) -> dict[str, Any] | None:
        """The AC check, as in the JSON, if it was asked for."""
        return ac_json(ac) if (ac := self._assessment.ac) else None

    @property
    def dc_feasible(self) -> bool | None:
        """Whether the plan serves all load under both of Kirchhoff's laws, in every condition."""
        return self._check.dc_feasible if self._check else None

    @property
    def shed_mw(self) -> float | None:
        """The least load that the plan must shed, in its worst condition."""
        return self._check.shed_mw if self._check else None

    @property
    def plan(self) -> "pd.DataFrame":
        """A row for each corridor that gains circuits; with several stages, for each year too."""
        return self._plan_rows().frame()

    def _plan_rows(self) -> frames.Rows:
        schedule = self._check.schedule if self._check else None
        return frames.plan_rows(self._problem.conditions, schedule)

    @property
    def flows(self) -> "pd.DataFrame":
        """A row for each corridor with a circuit. Flow and capacity are the whole corridor's.

        Like `buses`, it is for the last stage's heaviest load, with nothing lost.
        """
        rows = frames.flow_rows(self._check.peak if self._check else None)
        return study_frames.with_ac_flows(rows, self._assessment.ac).frame()

    @property
    def buses(self) -> "pd.DataFrame":
        rows = frames.bus_rows(self._check.peak if self._check else None)
        return study_frames.with_ac_buses(rows, self._assessment.ac).frame()

    @property
    def conditions(self) -> "pd.DataFrame":
        """A row for each year, scenario and outage that was checked, the worst first."""
        return frames.condition_rows(self._check).frame()

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the reader: what a status holds for, and what was left out or assumed."""
        if self._outcome:
            return *self._outcome.notes, *self._assessment.notes
        assert self._check is not None
        return *check_notes(self._check, self._required), *self._assessment.notes

    @property
    def reasons(self) -> "pd.DataFrame":
        """What one circuit fewer would do, for each row of `plan`: by year, the dearest first.

        The first use takes a DC check for each row.
        """
        found = self._assessment
        if found.reasons is None or found.reasons.missing:
            found.find_reasons(Run())
        rows = found.reasons.rows if found.reasons else []
        return frames.reason_rows(self._problem.conditions, rows).frame()

    @property
    def operation(self) -> "pd.DataFrame":
        """Under the total objective, a row for each year and scenario at its least cost."""
        return study_frames.operation_rows(self._operation).frame()

    @property
    def circuit_benefits(self) -> "pd.DataFrame":
        """Under the total objective, what one circuit of each row of `plan` costs and saves.

        The first use prices the plan again for each row.
        """
        found = self._assessment
        projects = found.benefits.projects if found.benefits else ()
        if not projects or any(project.without is None for project in projects):
            found.value_projects(Run())
        return study_frames.benefit_rows(found.benefits).frame()

    def to_excel(self, path: str | PathLike[str]) -> Path:
        """Write the workbook, and its figures beside it. Return the workbook's path."""
        require_workbook_path(Path(path), self._inputs)
        self._assessment.explain(Run(), workbook=True)
        return self._write(Path(path))[0]

    def _findings(self) -> "Findings":
        from tep_ampl.report.summary import Findings

        found = self._assessment
        record = self._record and with_outages(self._record, self._problem.conditions)
        return Findings(
            self._problem, self._check, self._outcome, found.reasons, self.notes,
            record=record, ac=found.ac, benefits=found.benefits,
        )  # fmt: skip

    def _print_tables(self) -> None:
        check = self._check
        if check and (
            check.conditions.stated or any(check.plan) or not check.dc_feasible or self._operation
        ):
            from tep_ampl.report.plan_report import print_plan

            print_plan(self._findings())

    def _write(self, path: Path) -> list[Path]:
        from tep_ampl.report.plan_report import write_report

        return write_report(path, self._findings())

    def _figures(self) -> dict[str, Any]:
        return {"cost": self.cost, "dc_feasible": self.dc_feasible, "shed_mw": self.shed_mw}

    def _json(self) -> dict[str, Any]:
        answer = self._figures() | {"notes": list(self.notes)} | self._conditions_json()
        return answer | self._study_json()

    def _study_json(self, *of_total: str) -> dict[str, Any]:
        """The keys that only some cases and options have."""
        problem, answer = self._problem, dict[str, Any]()
        if problem.objective.total:
            keys = "investment_cost", "operating_cost", "benefit", *of_total
            answer |= {key: getattr(self, key) for key in keys}
        if problem.case.projects or problem.case.budgets:
            answer["broken_rules"] = list(self.broken_rules)
        if self._assessment.ac:
            answer["ac"] = self.ac
        return answer

    def _conditions_json(self) -> dict[str, Any]:
        if not ((check := self._check) and check.conditions.stated):
            return {}
        failed = sum(not verdict.passes for verdict in check.verdicts)
        worst = frames.condition_rows(check, _MOST_CONDITIONS_IN_JSON).json()
        return {"conditions": {"checked": len(check.verdicts), "failed": failed, "worst": worst}}

    def __repr__(self) -> str:
        fields = (f"{key}={value!r}" for key, value in self._figures().items())
        return f"{type(self).__name__}({', '.join(fields)})"

    def __str__(self) -> str:
        if (check := self._check) is None:
            return repr(self)
        cost = cost_phrase(check)
        first = f"{check.case.name}: {cost if any(check.plan) else f'no circuits added, {cost}'}"
        return "\n".join([first + caveat(self.notes), *self._verdicts(), *self.notes])

    def _verdicts(self) -> list[str]:
        """An AC check that has no verdict says so in a note."""
        verdicts, ac = [dc_verdict(self._check)] if self._check else [], self._assessment.ac
        return [*verdicts, ac_verdict(ac)] if ac and ac.verdicts else verdicts


class Result(Check):
    """The best plan found and what was proven. With no plan, its figures are None."""

    _outcome: MethodResult

    def __init__(
        self, outcome: MethodResult, run: Run, inputs: Sequence[Path] = (),
        record: RunRecord | None = None, nothing_built: Operation | None = None,
    ) -> None:  # fmt: skip
        super().__init__(outcome.check, inputs, record=record)
        self._assessment = Assessment(outcome.check, nothing_built)
        bound = inf if outcome.bound is None else outcome.bound
        run.conclude("interrupted" if run.interrupted else "done", outcome.cost, bound)
        self._outcome = replace(
            outcome, seconds=run.elapsed, options=run.options, history=tuple(run.history)
        )

    @property
    def status(self) -> str:
        """`optimal`, `feasible`, `infeasible` or `no_solution`, in the model and within the n̄."""
        return self._outcome.status

    @property
    def bound(self) -> float | None:
        """No plan of the model within the n̄ costs less."""
        return self._outcome.bound

    @property
    def gap(self) -> float | None:
        """(cost - bound) / cost."""
        return self._outcome.gap

    @property
    def net_benefit_gap(self) -> float | None:
        """(cost - bound) / (benefit - investment_cost), where the plan has a net benefit."""
        benefits, cost, bound = self._assessment.benefits, self.cost, self.bound
        if benefits is None or cost is None or bound is None:
            return None
        if (net := benefits.net_benefit) is not None and net > 0:
            return (cost - bound) / net
        return 0.0 if net is not None and cost == bound else None

    @property
    def seconds(self) -> float:
        return self._outcome.seconds

    @property
    def alternatives(self) -> tuple["Alternative", ...]:
        """The next cheapest plans with no spare circuit, as many as were asked for and found."""
        if not ((best := self._check) and (others := self._outcome.alternatives)):
            return ()
        return tuple(
            Alternative(check, self, others.extra_cost(check, best), k < others.proven)
            for k, check in enumerate(others.plans)
        )

    @property
    def in_all_plans(self) -> "pd.DataFrame":
        """Like `plan`: the circuits that it and all its alternatives build."""
        return self._in_all().frame()

    def _in_all(self) -> frames.Rows:
        if (best := self._check) and (others := self._outcome.alternatives):
            return frames.plan_rows(best.conditions, best.problem.schedule(others.in_all(best)))
        return self._plan_rows()

    def _figures(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "cost": self.cost,
            "bound": self.bound,
            "gap": self.gap,
            "seconds": round(self.seconds, 3),
            "dc_feasible": self.dc_feasible,
            "shed_mw": self.shed_mw,
        }

    def _json(self) -> dict[str, Any]:
        answer = self._figures() | {"plan": self._plan_rows().json(), "notes": list(self.notes)}
        if self._outcome.alternatives:
            answer["alternatives"] = [other._json() for other in self.alternatives]
            answer["in_all_plans"] = self._in_all().json()
        return answer | self._conditions_json() | self._study_json("net_benefit_gap")

    def __str__(self) -> str:
        status, *figures = headline(self._outcome).splitlines()
        return "\n".join([status + caveat(self.notes), *figures, *self._verdicts(), *self.notes])


class Alternative(Check):
    """Another plan that would do. It is `proven` if no cheaper alternative is missing."""

    def __init__(self, check: Evaluation, best: Result, extra_cost: float, proven: bool) -> None:
        super().__init__(check, best._inputs, record=best._record)
        self.extra_cost, self.proven = extra_cost, proven

    def _figures(self) -> dict[str, Any]:
        return {"cost": self.cost, "extra_cost": self.extra_cost, "proven": self.proven}

    def _json(self) -> dict[str, Any]:
        return self._figures() | {"plan": self._plan_rows().json()}
