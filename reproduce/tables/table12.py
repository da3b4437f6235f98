"""The solves of Table 12: the best plan for BNN within the printed Opc2, and the bounds on it."""

from dataclasses import replace

from reproduce.study import Claims, Record
from reproduce.tables import angular
from reproduce.verdicts import published
from reproduce.verdicts.claims import evaluate_plan
from tep_ampl import search
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.direct import solve_model
from tep_ampl.problem import Problem
from tep_ampl.report.sheet import WHOLE, Cell
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.incumbent import Incumbent

THESIS, OURS = "Thesis, corrected", "Ours"
THESIS_MODEL, WITHOUT_CUTS = "reduced model with Table 11's cuts", "reduced model without cuts"
OUR_MODEL = "exact method"
# By the value of --thesis-model.
_THESIS_MODELS = {
    "cuts": (THESIS_MODEL,),
    "no-cuts": (WITHOUT_CUTS,),
    "both": (THESIS_MODEL, WITHOUT_CUTS),
}
_MOST_SEARCH_SECONDS = 420.0
_PATIENCE = 0.25  # the share of its time that the search may go without a gain
_THESIS_MODEL_SHARE, _MOST_THESIS_MODEL_SECONDS = 0.15, 90.0  # the rest is for our own bound


def search_within_opc2(record: Record, run: Run, claims: Claims) -> None:
    case = published.within_opc2(record.case)
    problem = Problem.of(case)
    plans = [published.bnn_plans(case)[THESIS]] if record.published_start else []
    if not record.thesis_model:
        run.report("searching for a plan")
        searching = run.part(_MOST_SEARCH_SECONDS, shown=True)
        found = search.find_plan(problem, searching, plans, _PATIENCE * searching.remaining)
        plans = plans if found is None else [*plans, found]
        record.facts["Seconds of search"] = Cell(searching.elapsed, WHOLE)
    checks = (evaluate_plan(case, plan) for plan in plans)
    best = min((c for c in checks if c.dc_feasible), key=lambda c: c.cost, default=None)
    record.optimum = MethodResult(
        problem, "dc", best, 0.0, run.elapsed, run.options, (*run.history,)
    )
    record.facts |= {
        "Start": "the thesis's plan" if record.published_start else "none: from scratch",
        "Limits on new circuits": "Opc2, as printed in Table 6",
    }


def bound_within_opc2(record: Record, run: Run, claims: Claims) -> None:
    if (searched := record.optimum) is None:
        return
    case, problem = searched.case, searched.problem
    ours = Incumbent(problem, run)
    start = record.own_plan  # the same for both of the thesis's models, so that they compare

    def take(label: str, outcome: MethodResult) -> None:
        record.outcomes[label] = outcome
        record.notes += outcome.notes
        if outcome.check and outcome.check.dc_feasible:
            ours.improve(outcome.check.plan)
        ours.set_bound(f"the {label}", outcome.proven_bound)

    if start is not None:
        ours.improve(start)
    try:
        labels, seconds = _THESIS_MODELS[record.thesis_model or "both"], run.remaining
        if not record.thesis_model:
            seconds = min(_THESIS_MODEL_SHARE * seconds, _MOST_THESIS_MODEL_SECONDS)
        for label in labels:
            cuts = angular.printed_cuts(case) if label == THESIS_MODEL else []
            part = run.part(seconds / len(labels), shown=True)
            if not run.interrupted:
                take(label, solve_model(problem, "reduced", part, cuts, start))
        if not (record.thesis_model or ours.finished):
            part = run.part(shown=True, checkpoint=record.checkpoint)
            take(OUR_MODEL, search.prove(problem, part, start=ours.plan))
    finally:  # a solver that refuses these models must not cost the search its verdict
        run.report("finished")
        record.notes += ours.notes
        later = (step._replace(seconds=searched.seconds + step.seconds) for step in run.history)
        record.optimum = replace(
            searched,
            check=None if ours.plan is None else evaluate_plan(case, ours.plan),
            proven_bound=ours.bound,
            seconds=searched.seconds + run.elapsed,
            history=(*searched.history, *later),
        )
