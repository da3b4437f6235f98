"""Drop the cycles that a finished cycles method didn't need for its proof."""

from math import isclose
from typing import NamedTuple

from tep_ampl import search
from tep_ampl.method_result import MethodResult
from tep_ampl.methods import paths
from tep_ampl.methods.cycle_space import is_implied
from tep_ampl.models.cut import Cut
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run


class Pruned(NamedTuple):
    cycles: tuple[Cut, ...]
    complete: bool  # each one is shown to be needed; a smaller set of others may still exist


def prune_cycles(outcome: MethodResult, run: Run, base: str = "improved-transport") -> Pruned:
    """The cycles without which the base model's optimum falls below the outcome's cost.

    A cycle goes if the others imply it, or if a solve proves the same cost without it. Those that
    the plan leaves open are tried first, and then the longest. Once the time is up, and for an
    outcome that is no proof, only implied cycles go.
    """
    case, grid, kept = outcome.case, outcome.case.grid, list(outcome.cuts)
    proof = outcome.check if outcome.status == "optimal" else None
    complete = proof is not None

    def priority(cycle: Cut) -> tuple[bool, float]:
        left_open = proof is not None and any(proof.plan[c] == 0 for c in cycle.switches)
        return left_open, paths.span(grid, cycle.drops)

    for cycle in sorted(kept, key=priority, reverse=True):
        others = [other for other in kept if other is not cycle]
        if is_implied(grid, cycle.drops, [other.drops for other in others]):
            kept = others
        elif proof is None or run.stopped:
            complete = False
        else:
            run.report(f"pruning, with {len(kept)} cycles left")
            trial = search.prove(
                Problem.of(case), run.part(checkpoint=None), base, others, proof.plan
            )
            if (
                trial.cost is not None
                and trial.cost < proof.cost
                and not isclose(trial.cost, proof.cost)
            ):
                continue
            if trial.status == "optimal":
                kept = others
            else:
                complete = False
    return Pruned(tuple(kept), complete)
