"""How much of a solver's answer is believed, and what is done when it isn't enough."""

from collections.abc import Callable
from math import inf

from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.runtime.run import Progress, Run
from tep_ampl.search.bounds.certify import certify
from tep_ampl.search.bounds.hull import ASSUMES
from tep_ampl.search.bounds.ledger import SOLVER, Ledger
from tep_ampl.tolerance import refutes

# Solve the model within this run, strictly or not, and give the ledger every plan that works.
Attempt = Callable[[Run, bool], SolverAnswer]

_DOUBTED_SHARE = 0.6  # of the time, for a solve whose bound will have to be confirmed
_QUICK_VERIFYING_SECONDS = 3.0
_STRICT_SOLVES = 2
_AGREEMENT = 1e-5  # what a binary of 0.999999 takes off a bound
_OUT_OF_PATIENCE = (
    "The solver's answer could not be confirmed, and the verified search had no proof after "
    "{:,.0f} s. With --time-limit it goes on for as long as you allow."
)
_NO_AGREEMENT = "The solver's answer could not be confirmed by a second solve, so it is no proof."


def settle(ledger: Ledger, run: Run, attempt: Attempt) -> list[SolverAnswer]:
    """Solve until the ledger holds a proof, the time is up, or nothing is left to try.

    A solver's bound stands alone only if it is the first, on numbers that raise no doubt. Any
    other needs the verified search, or a second solve that reaches it too.
    """
    ledger.dead_end = None
    if ledger.exact and not ledger.problem.allowed.choices and ledger.problem.satisfies(ASSUMES):
        certify(ledger, run)  # there is one plan, and the DC check alone decides it
        return []
    trusted = not (ledger.doubt or ledger.refuted)
    seconds = run.remaining * (1 if trusted else _DOUBTED_SHARE)
    solutions = [first := _solve(ledger, run.part(seconds), attempt, False, trusted)]
    if trusted and ledger.doubt and not (ledger.proven or run.stopped):
        return solutions + settle(ledger, run, attempt)  # a condition that it took in raised this
    ended = first.ended or bool(first.trouble)
    if ledger.proven or run.stopped or (trusted and not ended):
        return solutions
    if ledger.flows_bounded and not (ledger.exact and ledger.doubt):
        if ledger.exact:  # only briefly, since on a large case strict solves do better
            seconds = max(_QUICK_VERIFYING_SECONDS, first.effort.seconds)
            certify(ledger, run.part(min(seconds, run.remaining / 3)))
        solutions += _seek_agreement(ledger, run, attempt, first)
    seconds = _verifying_seconds(run, first)
    if ledger.exact and not (ledger.proven or run.stopped):
        certify(ledger, verifying := run.part(seconds))
        if verifying.stopped and not run.stopped:
            ledger.dead_end = _OUT_OF_PATIENCE.format(seconds)
    elif not (ledger.proven or run.stopped or ledger.doubt):
        ledger.dead_end = _NO_AGREEMENT
    return solutions


def explain_shortfall(ledger: Ledger, solutions: list[SolverAnswer]) -> None:
    """Note why there is no proof, where more than a limit is the cause."""
    if ledger.proven:
        return
    for trouble in filter(None, (solution.trouble for solution in solutions)):
        ledger.note(f"{trouble}.")
    if ledger.doubt:
        last = solutions[-1].status if solutions else ""
        claim = ""
        if last in ("optimal", "infeasible"):
            claim = f" The solver said '{last}', which was not confirmed in the time."
        ledger.note(f"A solver's bound is no proof on this case, since {ledger.doubt}.{claim}")
    if ledger.dead_end:
        ledger.note(ledger.dead_end)


def _solve(ledger: Ledger, run: Run, attempt: Attempt, strict: bool, trusted: bool) -> SolverAnswer:
    earlier = ledger.bound_from(SOLVER)  # of a trial solve, which this one need not reach

    def listen(step: Progress) -> None:
        # A claim to be done waits for the solver's last word, which may withdraw it.
        if trusted and step.bound is not None and refutes(step.bound, ledger.cost):
            ledger.set_bound(SOLVER, max(earlier, step.bound))

    solution = SolverAnswer("no_solution")
    with ledger.surviving("A solve"):
        solution = attempt(run.part(listener=listen), strict)
    cut_off = run.interrupted and solution.bound == -inf  # then its last report stands
    if trusted and not cut_off:
        ledger.set_bound(SOLVER, max(earlier, solution.bound))
    return solution


def _verifying_seconds(run: Run, first: SolverAnswer) -> float:
    if run.remaining < inf:
        return run.remaining
    tuning = run.options.tuning
    return max(tuning.verifying_seconds, tuning.verifying_multiple * first.effort.seconds)


def _seek_agreement(
    ledger: Ledger, run: Run, attempt: Attempt, first: SolverAnswer
) -> list[SolverAnswer]:
    """Solve strictly, with other seeds. The bound is the highest that two solves have reached."""
    solutions = [first]
    while len(solutions) <= _STRICT_SOLVES and not (ledger.proven or run.stopped):
        part = run.part(seed=run.options.seed + len(solutions))
        solutions.append(_solve(ledger, part, attempt, True, False))
        bounds = sorted(s.bound for s in solutions if not refutes(ledger.cost, s.bound))
        if len(bounds) > 1:
            agreed = bounds[-1] <= bounds[-2] * (1 + _AGREEMENT)
            ledger.set_bound("two solves", bounds[-1 if agreed else -2])
    return solutions[1:]
