"""The split proof on one worker and on two, and how well it foretells its own work.

python -m benchmarks.split colombia93+load bnn87+opc2:0.035

A case may be followed by the gap at which its proof ends. Both runs start from one search's plan.
"""

import re
import sys

import pandas as pd

from benchmarks import cases
from tep_ampl import search
from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions

_SEARCH_SECONDS, _PATIENCE = 60, 15
_STAGE = "proving in parts"
_SHARES = 0.25, 0.5, 0.75  # of the proof's time, at which its estimate is read


def _measure(problem: Problem, plan: Plan | None, gap: float, workers: int) -> dict[str, float]:
    outcome = search.prove(problem, Run(RunOptions(threads=workers, gap=gap)), start=plan)
    steps = [step for step in outcome.history if step.stage.startswith(_STAGE)]
    if not steps:
        raise SystemExit(f"the proof of {problem.case.name} is not split")
    began, seconds = steps[0].seconds, outcome.seconds - steps[0].seconds
    row = {"Seconds": seconds}
    for share in _SHARES:
        last = [step for step in steps if step.seconds <= began + share * seconds][-1]
        said = re.search(r"(\d+)% done", last.stage)
        row[f"Said at {share:.0%}"] = float(said[1]) if said else float("nan")
    return row


def main() -> None:
    rows = []
    for argument in sys.argv[1:]:
        name, _, gap = argument.partition(":")
        problem = Problem.of(cases.build(name))
        plan = search.find_plan(problem, Run(RunOptions(_SEARCH_SECONDS)), patience=_PATIENCE)
        alone, shared = (_measure(problem, plan, float(gap or 0), count) for count in (1, 2))
        speed_up = alone["Seconds"] / shared["Seconds"]
        rows.append({"Case": argument, "Workers": 1, **alone, "Speed-up": 1})
        rows.append({"Case": argument, "Workers": 2, **shared, "Speed-up": speed_up})
        print(*rows[-2:], sep="\n", file=sys.stderr, flush=True)
    print(pd.DataFrame(rows).round(2).to_markdown(index=False))


if __name__ == "__main__":
    main()
