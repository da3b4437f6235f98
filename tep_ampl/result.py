"""What `solve` and `check` return. pandas is loaded only when a table is asked for."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tep_ampl.answers.reasons import Reasons, explain
from tep_ampl.answers.records import with_outages
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.formats.run_record import RunRecord
from tep_ampl.method_result import MethodResult
from tep_ampl.problem import Problem
from tep_ampl.report import frames
from tep_ampl.report.reading import caveat
from tep_ampl.report.wording import check_notes, cost_phrase, dc_verdict, headline
from tep_ampl.runtime.outputs import require_workbook_path
from tep_ampl.runtime.run import Run

if TYPE_CHECKING:
    import pandas as pd

    from tep_ampl.report.summary import Findings

_TABLE_SECONDS, _WORKBOOK_SECONDS = 5.0, 60.0  # the most that go to explaining a plan, by default
_MOST_CONDITIONS_IN_JSON = 5


class Check:
    """A plan with its DC power flow. The tables are made afresh on each use."""

    _outcome: MethodResult | None = None
    _reasons: Reasons | None = None

    def __init__(
        self, check: Evaluation | None, inputs: Sequence[Path] = (), required: Sequence[str] = (),
        record: RunRecord | None = None,
    ) -> None:  # fmt: skip
        """`inputs` are files that no output may replace, and `required` notes on the conditions."""
        self._check, self._required, self._record = check, tuple(required), record
        self._inputs = [path.absolute() for path in inputs]

    @property
    def _problem(self) -> Problem:
        subject = self._outcome or self._check
        assert subject is not None
        return subject.problem

    @property
    def cost(self) -> float | None:
        """In the case's cost unit. With stages, the present cost."""
        return self._check.cost if self._check else None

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
        return frames.flow_rows(self._check.peak if self._check else None).frame()

    @property
    def buses(self) -> "pd.DataFrame":
        return frames.bus_rows(self._check.peak if self._check else None).frame()

    @property
    def conditions(self) -> "pd.DataFrame":
        """A row for each year, scenario and outage that was checked, the worst first."""
        return frames.condition_rows(self._check).frame()

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the reader: what a status holds for, and what was left out or assumed."""
        if self._outcome:
            return self._outcome.notes
        return (*self._required, *check_notes(self._check)) if self._check else ()

    @property
    def reasons(self) -> "pd.DataFrame":
        """What one circuit fewer would do, for each row of `plan`: by year, the dearest first.

        The first use takes a DC check for each row.
        """
        if self._check and (self._reasons is None or self._reasons.missing):
            self._reasons = explain(self._check, Run())
        rows = self._reasons.rows if self._reasons else []
        return frames.reason_rows(self._problem.conditions, rows).frame()

    def to_excel(self, path: str | PathLike[str]) -> Path:
        """Write the workbook, and the network figure beside it. Return the workbook's path."""
        require_workbook_path(Path(path), self._inputs)
        if self._reasons is None:
            self._explain(Run(), workbook=True)
        return self._write(Path(path))[0]

    def _explain(self, run: Run, workbook: bool) -> None:
        """Work out why each circuit is built, as far as the run's time and Ctrl-C allow."""
        if self._check and (workbook or self._check.dc_feasible):
            seconds = _WORKBOOK_SECONDS if run.options.time_limit == inf else inf
            part = run.part(seconds if workbook else _TABLE_SECONDS)
            self._reasons = explain(self._check, part)

    def _findings(self) -> "Findings":
        from tep_ampl.report.summary import Findings

        record = self._record and with_outages(self._record, self._problem.conditions)
        return Findings(
            self._problem, self._check, self._outcome, self._reasons, self.notes, record=record
        )

    def _print_tables(self) -> None:
        check = self._check
        if check and (check.conditions.stated or any(check.plan) or not check.dc_feasible):
            from tep_ampl.report.plan_report import print_plan

            print_plan(self._findings())

    def _write(self, path: Path) -> list[Path]:
        from tep_ampl.report.plan_report import write_report

        return write_report(path, self._findings())

    def _figures(self) -> dict[str, Any]:
        return {"cost": self.cost, "dc_feasible": self.dc_feasible, "shed_mw": self.shed_mw}

    def _json(self) -> dict[str, Any]:
        return self._figures() | {"notes": list(self.notes)} | self._conditions_json()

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
        return "\n".join([first + caveat(self.notes), dc_verdict(check), *self.notes])


class Result(Check):
    """The best plan found and what was proven. With no plan, its figures are None."""

    _outcome: MethodResult

    def __init__(
        self, outcome: MethodResult, run: Run, inputs: Sequence[Path] = (),
        record: RunRecord | None = None,
    ) -> None:  # fmt: skip
        super().__init__(outcome.check, inputs, record=record)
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
        return answer | self._conditions_json()

    def __str__(self) -> str:
        verdict = [dc_verdict(self._check)] if self._check else []
        status, *figures = headline(self._outcome).splitlines()
        return "\n".join([status + caveat(self.notes), *figures, *verdict, *self.notes])


class Alternative(Check):
    """Another plan that would do. It is `proven` if no cheaper alternative is missing."""

    def __init__(self, check: Evaluation, best: Result, extra_cost: float, proven: bool) -> None:
        super().__init__(check, best._inputs, record=best._record)
        self.extra_cost, self.proven = extra_cost, proven

    def _figures(self) -> dict[str, Any]:
        return {"cost": self.cost, "extra_cost": self.extra_cost, "proven": self.proven}

    def _json(self) -> dict[str, Any]:
        return self._figures() | {"plan": self._plan_rows().json()}
