"""The Southern Brazilian system: its optimum, its cycles and cuts, and their speed-ups."""

from reproduce.studies import solves
from reproduce.study import Claims, Record, Step, Study
from reproduce.tables import angular, cycles, experiments
from reproduce.verdicts.claims import judge_optimum
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.relaxations import relax
from tep_ampl.runtime.run import Run

_RELAXATIONS = ("transport", "hybrid")  # their improved forms come with the flow directions


def solve_exactly(record: Record, run: Run, claims: Claims) -> None:
    for position, (model, claim) in enumerate(claims.items()):
        part = run.part(run.remaining / (len(claims) - position), shown=True)
        outcome = record.outcomes[model] = solve_model(record.problem, model, part)
        record.findings.append(judge_optimum(claim, outcome))
        if record.own_plan is None or outcome.status == "optimal":
            record.optimum = outcome


def solve_relaxations(record: Record, run: Run, claims: Claims) -> None:
    for model in _RELAXATIONS:
        record.outcomes[model] = solve_model(record.problem, model, run.part(run.remaining / 3))
    relaxations = record.relaxations = relax(record.case, run, plain=True)
    record.outcomes |= {o.model: o for o in (relaxations.transport, relaxations.hybrid)}


# A share is a ceiling: the first steps need less, and the experiments use what they leave.
STUDY = Study(
    "south",
    "Southern Brazilian system",
    "south46",
    300,
    (
        Step("optimum", solve_exactly, 0.50, main=True),
        *cycles.steps(7, printed_share=0.15, own_share=0.45),
        Step("relaxations", solve_relaxations, 0.20, (9,)),
        Step("table9", angular.table9, 0.15, (9,)),
        Step("cycles-effort", experiments.cycles_effort, 0.18),
        Step("table10", experiments.table10, 0.33, (10,)),
        Step("table13", experiments.table13, 0.44, (13,)),
        Step("solves", solves.gather, tables=(7, 9)),
    ),
)
