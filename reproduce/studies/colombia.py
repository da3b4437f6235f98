"""The Colombian system: its optimum, the four relaxations of Tables 2 to 5, and its cycles."""

from functools import partial

from reproduce.studies import solves
from reproduce.study import Claims, Record, Step, Study
from reproduce.tables import cycles, experiments, parallel_flows
from reproduce.verdicts.claims import judge_optimum
from tep_ampl import search
from tep_ampl.runtime.run import Run

# A plain model takes HiGHS many minutes here, so one unfinished round must not use all the time.
_SOLVE_SHARE = 0.125


def solve_exactly(record: Record, run: Run, claims: Claims) -> None:
    outcome = record.optimum = record.outcomes["dc"] = search.prove(record.problem, run)
    record.findings.append(judge_optimum(claims["dc"], outcome))


def _table(number: int, share: float) -> Step:
    return Step(f"table{number}", partial(parallel_flows.compare, number), share, (number,))


STUDY = Study(
    "colombia",
    "Colombian system",
    "colombia93",
    1200,
    (
        Step("optimum", solve_exactly, 0.25, main=True),
        _table(2, 0.05),
        _table(3, 0.05),
        _table(4, 0.07),
        _table(5, 0.16),
        *cycles.steps(8, printed_share=0.18, own_share=0.22),
        Step("cycles-effort", partial(experiments.cycles_effort, solve_share=_SOLVE_SHARE), 0.02),
        Step("solves", solves.gather, tables=(2, 3, 4, 5, 8)),
    ),
)
