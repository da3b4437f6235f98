"""The table of the moves that search for DC plans."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run
from tep_ampl.runtime.tuning import Tuning
from tep_ampl.search.heuristics import annealing_moves, boxes, dive_moves
from tep_ampl.search.heuristics.task_state import Parents, TaskState

Function = Callable[[Run, TaskState, Parents], None]


class Move(NamedTuple):
    """`priors` weigh its time until its gains are known; with 0 it is not used.

    They are for a problem that is dived on and one that is annealed, with one condition and then
    with several. Under a fixed dispatch annealing is exact, and far quicker than an LP.
    """

    function: Function
    parents: Literal["nothing", "near miss", "any two", "least used", "near best", "unlike"]
    priors: tuple[float, float, float, float]
    length: float = 1  # times a task's usual seconds
    first_sizes: tuple[float, float] | None = None  # of its box: with one condition, and several
    anneals: bool = False


MOVES = {
    "repair": Move(dive_moves.repaired, "near miss", (0.3, 0, 0.3, 0.5), 4),
    "guided box": Move(dive_moves.in_guided_box, "near best", (0.3, 0, 0.15, 0), 1, (8, 5)),
    "redive": Move(dive_moves.redived, "near best", (0.3, 0, 0.8, 0)),
    "dive": Move(dive_moves.from_nothing, "nothing", (0.3, 0, 0.3, 0.1), 4),
    "blend": Move(dive_moves.blended, "any two", (0, 0, 0.3, 0), 4),
    "region box": Move(boxes.in_region, "near best", (0.3, 0.5, 0.1, 0.3), 1, (15, 8)),
    "span box": Move(boxes.between_plans, "unlike", (0.3, 0, 0.15, 0), 1, (30, 12)),
    "start": Move(annealing_moves.from_transport, "nothing", (0.15, 0.7, 0, 0.7), anneals=True),
    "child": Move(annealing_moves.from_parents, "any two", (0.15, 5, 0, 5), anneals=True),
    "reheat": Move(annealing_moves.from_parents, "least used", (0, 2, 0, 2), anneals=True),
}


def priors_for(problem: Problem, tuning: Tuning) -> dict[str, float]:
    """The moves that suit the problem."""
    anneals = annealing_moves.can_anneal(problem, tuning)
    column = 2 if problem.conditions.several else 0
    if anneals and annealing_moves.has_fixed_dispatch(problem):
        column += 1
    return {
        name: move.priors[column]
        for name, move in MOVES.items()
        if move.priors[column] and (anneals or not move.anneals)
    }
