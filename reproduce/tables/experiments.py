"""The thesis's speed-ups, as experiments: the cycles of 5.4, and the cuts of Tables 10 and 13."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress

from reproduce.study import Claims, Record
from reproduce.tables.angular import printed_cuts
from reproduce.tables.cycles import PRINTED, printed_cycles
from reproduce.tables.effort_sheets import Experiment, add_sheets
from reproduce.tables.trials import Series, Trial, repeat
from reproduce.verdicts import noise, published
from reproduce.verdicts.claims import Claim, Finding, judge_optimum, unreached, untested
from tep_ampl.engines import SizeLimitError
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.angular_cuts import TYPES, generate_cuts, parse_counts
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.directions import agreed_directions
from tep_ampl.methods.relaxations import relax
from tep_ampl.models.cut import Cut
from tep_ampl.network.case import Case
from tep_ampl.problem import Problem
from tep_ampl.report.wording import counted
from tep_ampl.runtime.run import Run

_CYCLES = Experiment(
    "Cycles effort",
    "5.4: the disjunctive model against improved transport with the printed cycles",
    "Whether the printed cycles save the solver work, as published and here.",
    judged=("Ticks",),
    others=("Solution",),
)
_TABLE_10 = Experiment(
    "Table 10",
    "Table 10: the reduced model with the printed cuts",
    "Whether the printed cuts save the solver work, as published and here.",
    judged=("Ticks",),
    others=("Iterations", "Nodes"),
)
_TABLE_13 = Experiment(
    "Table 13",
    "Table 13: the reduced model with generated cuts",
    "Whether generated cuts save time, without and with their preparation, as published and here.",
    judged=("Solution", "Total"),
    others=("Path search", "Relaxations"),
)
_ALL_CUTS = "All cuts"
_WITHOUT_CUT_1, _WITH_CUT_1 = "Constraint 2", "Constraints 1 and 2"
_GUIDING = (
    "All three relaxations guide the cuts. A zero flow abstains, since as a veto it can leave no "
    "cuts of types 3 and 4. The thesis averages over choices of guides, and prints no time for "
    "its run with all cuts. Ours is left out where it exceeds CPLEX's community edition."
)


def _solve_as_printed(case: Case, model: str, run: Run, cuts: Sequence[Cut] = ()) -> MethodResult:
    return solve_model(Problem.of(case), model, run, cuts, as_printed=True)


def cycles_effort(record: Record, run: Run, claims: Claims, solve_share: float = 0.5) -> None:
    def play(case: Case, timed: Callable[[], Run]) -> Iterator[Trial]:
        yield Trial("disjunctive", _solve_as_printed(case, "disjunctive", timed()))
        yield Trial(
            PRINTED, _solve_as_printed(case, "improved-transport", timed(), printed_cycles(case))
        )

    efforts = published.efforts(record.case)
    printed = efforts.loc[["disjunctive", PRINTED]].rename(columns={"seconds": "solution"})
    series = repeat(record.case, run, play, solve_share)
    record.findings.append(judge_effort(claims["share"], series, PRINTED, "Ticks"))
    add_sheets(record, _CYCLES, printed, series)


def table10(record: Record, run: Run, claims: Claims) -> None:
    printed = published.table("table10").set_index("configuration")

    def play(case: Case, timed: Callable[[], Run]) -> Iterator[Trial]:
        cuts = printed_cuts(case)
        for name, numbers in printed["table9_cuts"].fillna("").items():
            chosen = [cuts[int(number) - 1] for number in numbers.split()]
            yield Trial(str(name), _solve_as_printed(case, "reduced", timed(), chosen))

    series = repeat(record.case, run, play)
    cut_1 = _about_cut_1(series[0])
    for label, claim in claims.items():
        finding = judge_effort(claim, series, label, "Ticks")
        if label == _WITH_CUT_1:
            finding = replace(finding, reason=f"{finding.reason} {cut_1}")
        record.findings.append(finding)
    rounding = "The thesis prints 86.1 % for constraint 2, where its ticks give 86.0 %."
    add_sheets(record, _TABLE_10, printed, series, [cut_1, rounding])


def _about_cut_1(cplex: Series) -> str:
    """The thesis credits it with a saving, so count the seeds on which CPLEX's search feels it."""
    implied = (
        "Constraint 1 changes nothing in the model: like the other three, it follows from the flow "
        "limits and the voltage law on existing circuits."
    )
    if not cplex.proven:
        return implied
    work = cplex.frame().set_index(["Configuration", "Seed"])[["Iterations", "Nodes"]]
    same = work.loc[_WITH_CUT_1].eq(work.loc[_WITHOUT_CUT_1]).all(axis="columns")
    return (
        f"{implied} Added to constraint 2, it leaves CPLEX's iterations and nodes exactly as they "
        f"were on {same.sum()} of {counted(len(same), 'seed')}."
    )


def table13(record: Record, run: Run, claims: Claims) -> None:
    printed = published.table("table13").set_index("configuration")

    def play(case: Case, timed: Callable[[], Run]) -> Iterator[Trial]:
        guide = relax(case, timed(), plain=True)
        # The solvers' own time, as for the solution: writing the models out is not the method's.
        guiding = guide.transport.effort.seconds + guide.hybrid.effort.seconds
        yield Trial(printed.index[0], _solve_as_printed(case, "reduced", timed()))
        guiding += guide.low_effort.seconds
        directions = agreed_directions(guide.flows, zero_flow="abstain")

        def with_cuts(name: str, counts: str) -> Trial:
            clock = timed()
            cuts = generate_cuts(case, directions, counts, "flow", clock.options.seed)
            searching = clock.elapsed
            outcome = _solve_as_printed(case, "reduced", timed(), cuts)
            asked = tuple(compress(TYPES, parse_counts(counts) or ()))
            return Trial(name, outcome, searching, guiding, asked)

        for name, counts in printed["counts"].iloc[1:].items():
            yield with_cuts(str(name), counts)
        with suppress(SizeLimitError):  # it must not cost the four configurations their series
            yield with_cuts(_ALL_CUTS, "all")

    kinds = "; ".join(f"{name} is {counts}" for name, counts in printed["counts"].dropna().items())
    notes = [f"The most cuts of types 1 to 4 in each configuration: {kinds}. {_GUIDING}"]
    series = repeat(record.case, run, play)
    for measure in _TABLE_13.judged:
        for label in printed.index[1:]:
            claim = claims[f"{label}, {measure}"]
            record.findings.append(judge_effort(claim, series, label, measure))
    add_sheets(record, _TABLE_13, printed, series, notes)
    record.findings.append(_judge_all_cuts(claims[_ALL_CUTS], series, record.case))


def _judge_all_cuts(claim: Claim, series: Sequence[Series], case: Case) -> Finding:
    """By a solve with the case's own n̄, in whichever solver."""
    trials = (trial for each in series if each.case is case for trial in each.trials)
    outcomes = [trial.outcome for trial in trials if trial.configuration == _ALL_CUTS]
    outcome = max(outcomes, key=lambda each: each.status == "optimal", default=None)
    if outcome is None:
        return unreached(claim, "The time ran out before this solve.")
    finding = judge_optimum(claim, outcome)
    return replace(finding, reason=f"We generate {len(outcome.cuts)} cuts. {finding.reason}")


def judge_effort(claim: Claim, series: Sequence[Series], label: str, measure: str) -> Finding:
    """The claims are about CPLEX, so another solver can only add a remark."""
    cplex = next(each for each in series if each.options.solver == "cplex")
    finding = _judge_in_cplex(claim, cplex, label, measure)
    remarks = []
    for other in series:
        if other is not cplex and other.proven:
            base, variant = other.pair(label, other.available(measure))
            remarks.append(noise.summary(base, variant, f"{other.setting}, by time"))
    return replace(finding, reason=" ".join([finding.reason, *remarks]))


def _judge_in_cplex(claim: Claim, cplex: Series, label: str, measure: str) -> Finding:
    if cplex.refused:
        return untested(claim, " ".join(["The claim is about CPLEX.", *cplex.notes]))
    if not cplex.proven:
        return unreached(claim, "CPLEX did not finish the solves of one seed in its time.")
    if cplex.available(measure) != measure:
        return untested(claim, f"CPLEX reported no {measure.lower()} through this engine.")
    played = [trial for trial in cplex.trials if trial.configuration == label]
    drawn = {cut.kind for trial in played for cut in trial.outcome.cuts}
    if missing := sorted({kind for trial in played for kind in trial.cut_types} - drawn):
        return untested(claim, f"Our relaxations' directions give no cut of {', '.join(missing)}.")
    return noise.judge_share(claim, *cplex.pair(label, measure), cplex.setting)
