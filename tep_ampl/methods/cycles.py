"""The critical cycles method of 3.5: a relaxation gains cycles until its optimum is the DC one."""

from collections.abc import Sequence
from dataclasses import replace

from tep_ampl import search
from tep_ampl.engines.answer import Effort
from tep_ampl.errors import InputError
from tep_ampl.evaluation.powerflow import PowerFlow, check_plan
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.cut_builders import cycle_cuts, cycle_through
from tep_ampl.methods.cycle_finder import CycleFinder, corridor_set
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.relaxations import corridor_flows, improved_transport
from tep_ampl.models.conditioning import reason_for_doubt
from tep_ampl.models.cut import Cut
from tep_ampl.network.case import Case, Plan
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.ledger import Ledger

__all__ = ["BASES", "cycle_through", "same_cycle", "solve_by_cycles"]

BASES = ("improved-transport", "improved-hybrid")

_SHORTEST_STEP, _LONGEST_STEP = 1.0, 8.0  # seconds for a quick round
_QUICK_GAP = 0.05
_SHARE = 0.25  # the most of the time that one step before the proof may take
FALLBACK = "The rounds left no proof and no cycle to add, so the disjunctive model took over."
STOOD_IN = "The dc model stood in, because a round's bound would be no proof: {}."
AT_THE_LIMIT = (
    "The method stopped at its limit on the number of cycles, {}, before it had a proof. "
    "The bound is valid, and a higher limit may raise it."
)


def same_cycle(one: Cut, other: Cut) -> bool:
    return corridor_set(one.drops) == corridor_set(other.drops)


def solve_by_cycles(
    case: Case,
    run: Run,
    base: str = "improved-transport",
    plain: bool = False,
    cuts: Sequence[Cut] = (),
    max_cycles: int | None = None,
    start: Plan | None = None,
) -> MethodResult:
    """The best DC-feasible plan and a valid bound. Every round also holds the given valid `cuts`.

    `plain` is the bare method: each round is solved to the end, with no search and no start.
    `max_cycles` limits the cycles that the method adds. The model with that many is still solved,
    and if its plan fails the DC check the result is unproven.
    """
    if max_cycles is not None and max_cycles < 0:
        raise InputError(f"the limit on the number of cycles must be 0 or more, not {max_cycles}")
    if base not in BASES:
        raise InputError(f"the base of the cycles method is {' or '.join(BASES)}, not '{base}'")
    if doubt := reason_for_doubt(case, True, True, run.options.engine == "embedded"):
        outcome = search.prove(case, run.part(shown=True, checkpoint=None), cuts=cuts, start=start)
        return replace(outcome, model="cycles", notes=(STOOD_IN.format(doubt), *outcome.notes))
    rounds = _Rounds(case, run, base, plain, cuts, max_cycles)
    with rounds.ledger.surviving("A round"):
        if start:
            rounds.keep(check_plan(case, start))
        if not plain:
            rounds.find_plan(_SHORTEST_STEP)
            if not rounds.play_quickly():
                rounds.prepare_for_a_costly_proof()
        rounds.play_exactly()
    rounds.ledger.raise_if_empty_handed()
    return rounds.outcome()


class _Rounds:
    def __init__(
        self,
        case: Case,
        run: Run,
        base: str,
        plain: bool,
        cuts: Sequence[Cut],
        max_cycles: int | None,
    ) -> None:
        self.case, self.run, self.base, self.plain, self.given = case, run, base, plain, tuple(cuts)
        self.finder = CycleFinder(case.grid, run, base == "improved-hybrid", max_cycles)
        self.cycles: list[Cut] = []
        self.played: list[MethodResult] = []
        self.best: PowerFlow | None = None
        self.ledger = Ledger(case, run, exact=True, doubt=None)

    @property
    def over(self) -> bool:
        return self.ledger.finished

    @property
    def latest_plans(self) -> list[Plan]:
        checks = [self.best, *(outcome.check for outcome in self.played[-2:])]
        return [check.plan for check in checks if check]

    @property
    def step(self) -> float:
        """Seconds for a quick round: more for a case with more investment options."""
        return min(max(_SHORTEST_STEP, self.case.grid.max_new.sum() / 200), _LONGEST_STEP)

    def find_plan(self, seconds: float) -> None:
        part = self.run.part(min(seconds, _SHARE * self.run.remaining), checkpoint=None)
        self.run.report("finding a plan")
        plan = search.find_plan(self.case, part, self.latest_plans)
        if plan is not None:
            self.keep(check_plan(self.case, plan))

    def play_quickly(self) -> bool:
        """Gather cycles from good relaxed plans. False if the rounds have become costly."""
        budget = self.run.part(2 * _SHARE * self.run.remaining)
        gap = max(_QUICK_GAP, self.run.options.gap)
        while not self.over:
            part = budget.part(self.step, gap=gap, checkpoint=None)
            outcome = self._play(part, self.base)
            costly = part.stopped
            if not self._learn(outcome) or budget.stopped:
                return not costly
        return True

    def prepare_for_a_costly_proof(self) -> None:
        """A better cutoff and the cycles of the likeliest plans are cheaper than one more proof."""
        if not self.over:
            self.find_plan(2 * self.step)
            for plan in self.latest_plans:
                self.finder.add_basis(plan)

    def play_exactly(self) -> None:
        while not self.over:
            outcome = self._play(self.run.part(checkpoint=None), self.base)
            if not self._learn(outcome):
                break
            if not self.plain and outcome.seconds > _LONGEST_STEP:
                self.prepare_for_a_costly_proof()
        if self.over:
            return
        if self.finder.full:
            self.ledger.note(AT_THE_LIMIT.format(self.finder.max_cycles))
        else:
            self.ledger.note(FALLBACK)
            self._play(self.run.part(checkpoint=None), "disjunctive")

    def _play(self, part: Run, model: str) -> MethodResult:
        self.cycles += cycle_cuts(self.case, self.finder.cycles[len(self.cycles) :])
        self.run.report(f"round {len(self.played) + 1}, with {len(self.cycles)} cycles")
        cuts = (*self.given, *self.cycles)
        start = self.best.plan if self.best and not self.plain else None
        if self.plain or model not in BASES:
            outcome = solve_model(self.case, model, part, cuts, start)
        elif model == "improved-transport" and not cuts:
            outcome = improved_transport(self.case, part)
        else:
            outcome = search.prove(self.case, part, model, cuts, start)
        self.played.append(outcome)
        self.keep(outcome.check)
        self.ledger.set_bound(f"round {len(self.played)}", outcome.proven_bound)
        return outcome

    def keep(self, check: PowerFlow | None) -> None:
        if check and check.dc_feasible and (self.best is None or check.cost < self.best.cost):
            self.best = check
            self.ledger.improve(check.plan)

    def _learn(self, outcome: MethodResult) -> bool:
        """Add the cycles that a failing plan calls for. False if there are none."""
        if self.over or outcome.check is None or outcome.check.dc_feasible:
            return False
        finder, plan, flow = self.finder, outcome.check.plan, corridor_flows(outcome)
        finder.add_critical(plan, flow)
        # The model's own flows are tested: under redispatch the DC check's are another point.
        finder.add_violated(plan, flow, most=2 ** (len(self.played) - 1))
        if len(finder.cycles) == len(self.cycles):
            finder.add_basis(plan)
        return len(finder.cycles) > len(self.cycles)

    def outcome(self) -> MethodResult:
        run, played = self.run, self.played
        effort = sum((outcome.effort for outcome in played), Effort())
        notes = dict.fromkeys([*self.ledger.notes, *(played[-1].notes if played else ())])
        summary = f"Base model: {self.base}. Rounds: {len(played)}. Cycles: {len(self.cycles)}."
        return MethodResult(
            self.case, "cycles", self.best, self.ledger.bound, run.elapsed, run.options,
            tuple(run.history), (*self.given, *self.cycles), effort=effort,
            solver=played[-1].solver if played else "", notes=(summary, *notes),
        )  # fmt: skip
