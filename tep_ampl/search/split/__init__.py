"""The proof in parts, which workers share and a checkpoint keeps."""

from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.subproblems import Subproblem, Subproblems
from tep_ampl.search.split.by_hull import ByHull
from tep_ampl.search.split.by_routes import ByRoutes
from tep_ampl.search.split.proof import Learn
from tep_ampl.search.state import SearchState

# First guesses, until the work has been measured:
_FIRST_SECONDS = 1.5  # that the bound so far took
_FIRST_DOUBLINGS = 13  # of the work, across the gap


def begin_parts(state: SearchState, by_routes: bool) -> None:
    """One part, which holds every plan."""
    whole = Subproblem(state.problem.allowed.bounds, state.bound, _FIRST_SECONDS)
    state.parts = Subproblems([whole], by_routes, (state.cost - state.bound) / _FIRST_DOUBLINGS)


def prove_parts(state: SearchState, workers: Workers, learn: Learn) -> list[SolverAnswer]:
    assert state.parts
    return (ByRoutes if state.parts.by_routes else ByHull)(state, workers, learn).run(state.run)
