"""What `solve` and `check` return. pandas is loaded only when a table is asked for."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tep_ampl.answers.reasons import Reasons, explain
from tep_ampl.answers.schedule_reasons import ScheduleReasons, explain_schedule
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.evaluation.powerflow import PowerFlow
from tep_ampl.method_result import MethodResult
from tep_ampl.report import frames
from tep_ampl.report.reading import caveat
from tep_ampl.report.wording import Judged, check_notes, cost_phrase, dc_verdict, headline, peak_of
from tep_ampl.runtime.outputs import require_workbook_path
from tep_ampl.runtime.run import Run

if TYPE_CHECKING:
    import pandas as pd

    from tep_ampl.report.summary import Findings

_TABLE_SECONDS, _WORKBOOK_SECONDS = 5.0, 60.0  # the most that go to explaining a plan, by default
_MOST_CONDITIONS_IN_JSON = 5


def _explained(check: Judged, run: Run) -> Reasons | ScheduleReasons:
    return explain_schedule(check, run) if isinstance(check, Evaluation) else explain(check, run)


class Check:
    """A plan with its DC power flow. The tables are made afresh on each use."""

    _outcome: MethodResult | None = None
    _reasons: Reasons | ScheduleReasons | None = None

    def __init__(
        self, check: Judged | None, inputs: Sequence[Path] = (), required: Sequence[str] = ()
    ) -> None:
        """`required` are the notes on its conditions."""
        self._check, self._required = check, tuple(required)
        self._inputs = [path.absolute() for path in inputs]

    @property
    def _peak(self) -> PowerFlow | None:
        return peak_of(self._check) if self._check else None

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
        if isinstance(check := self._check, Evaluation):
            return frames.schedule_rows(check.conditions, check.schedule)
        if self._outcome and self._outcome.conditions:  # with no plan, the columns are the same
            return frames.schedule_rows(self._outcome.conditions, ((),))
        return frames.plan_rows(check)

    @property
    def flows(self) -> "pd.DataFrame":
        """A row for each corridor with a circuit. Flow and capacity are the whole corridor's.

        Like `buses`, it is for the last stage's heaviest load, with nothing lost.
        """
        return frames.flow_rows(self._peak).frame()

    @property
    def buses(self) -> "pd.DataFrame":
        return frames.bus_rows(self._peak).frame()

    @property
    def conditions(self) -> "pd.DataFrame":
        """A row for each year, scenario and outage that was checked, the worst first."""
        return frames.condition_rows(self._check).frame()

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the reader: what a status holds for, and what was left out or assumed."""
        if self._outcome:
            return self._outcome.notes
        if isinstance(check := self._check, Evaluation):
            return *self._required, *check_notes(check.conditions.case, check.schedule[0])
        return check_notes(check.case, check.plan) if check else ()

    @property
    def reasons(self) -> "pd.DataFrame":
        """What one circuit fewer would do, for each row of `plan`: by year, the dearest first.

        The first use takes a DC check for each row.
        """
        if (check := self._check) is None:
            return frames.no_reasons(self._outcome.conditions if self._outcome else None).frame()
        if self._reasons is None or self._reasons.missing:
            self._reasons = _explained(check, Run())
        if isinstance(self._reasons, Reasons):
            return frames.reason_rows(peak_of(check), self._reasons).frame()
        assert isinstance(check, Evaluation)
        return frames.schedule_reason_rows(check.conditions, self._reasons).frame()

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
            self._reasons = _explained(self._check, part)

    def _findings(self) -> "Findings":
        from tep_ampl.report.summary import Findings

        return Findings(self._check, self._outcome, self._reasons, self.notes)

    def _print_tables(self) -> None:
        if not (check := self._check):
            return
        if isinstance(check, Evaluation) or any(check.plan) or not check.dc_feasible:
            from tep_ampl.report.plan_report import print_plan

            print_plan(self._findings())
            print()

    def _write(self, path: Path) -> list[Path]:
        from tep_ampl.report.plan_report import write_report

        return write_report(path, self._findings())

    def _figures(self) -> dict[str, Any]:
        return {"cost": self.cost, "dc_feasible": self.dc_feasible, "shed_mw": self.shed_mw}

    def _json(self) -> dict[str, Any]:
        return self._figures() | {"notes": list(self.notes)} | self._conditions_json()

    def _conditions_json(self) -> dict[str, Any]:
        if not isinstance(check := self._check, Evaluation):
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
        cost, peak = cost_phrase(check), peak_of(check)
        first = f"{peak.case.name}: {cost if any(peak.plan) else f'no circuits added, {cost}'}"
        return "\n".join([first + caveat(self.notes), dc_verdict(check), *self.notes])


class Result(Check):
    """The best plan found and what was proven. With no plan, its figures are None."""

    _outcome: MethodResult

    def __init__(self, outcome: MethodResult, run: Run, inputs: Sequence[Path] = ()) -> None:
        super().__init__(outcome.check, inputs)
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
        if not ((best := self._peak) and (others := self._outcome.alternatives)):
            return ()
        return tuple(
            Alternative(check, self._inputs, others.extra_cost(check, best), k < others.proven)
            for k, check in enumerate(others.plans)
        )

    @property
    def in_all_plans(self) -> "pd.DataFrame":
        """Like `plan`: the circuits that it and all its alternatives build."""
        return self._in_all().frame()

    def _in_all(self) -> frames.Rows:
        if (best := self._peak) and (others := self._outcome.alternatives):
            return frames.plan_rows(best, others.in_all(best))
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

    _check: PowerFlow

    def __init__(
        self, check: PowerFlow, inputs: Sequence[Path], extra_cost: float, proven: bool
    ) -> None:
        super().__init__(check, inputs)
        self.extra_cost, self.proven = extra_cost, proven

    def _figures(self) -> dict[str, Any]:
        return {"cost": self.cost, "extra_cost": self.extra_cost, "proven": self.proven}

    def _json(self) -> dict[str, Any]:
        return self._figures() | {"plan": self._plan_rows().json()}
