"""The proof in parts, which workers share and a checkpoint keeps."""

from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.subproblems import Part, Parts
from tep_ampl.search.split.by_hull import ByHull
from tep_ampl.search.split.by_routes import ByRoutes
from tep_ampl.search.split.proof import Learn
from tep_ampl.search.state import SearchState

# First guesses, until the work has been measured:
_FIRST_SECONDS = 1.5  # that the bound so far took
_FIRST_DOUBLINGS = 13  # of the work, across the gap


def begin_parts(known: SearchState, by_routes: bool) -> None:
    """One part, which holds every plan."""
    whole = Part(known.problem.allowed.bounds, known.bound, _FIRST_SECONDS)
    known.parts = Parts([whole], by_routes, (known.cost - known.bound) / _FIRST_DOUBLINGS)


def prove_parts(known: SearchState, workers: Workers, learn: Learn) -> list[SolverAnswer]:
    assert known.parts
    return (ByRoutes if known.parts.by_routes else ByHull)(known, workers, learn).run(known.run)
