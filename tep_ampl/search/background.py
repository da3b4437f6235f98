"""Search for plans on the workers while a solver branches in this thread."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tep_ampl.runtime.workers import Workers
from tep_ampl.search.finder import Finder
from tep_ampl.search.state import SearchState

_POLL_SECONDS = 0.05


@contextmanager
def background_search(
    state: SearchState, finder: Finder, workers: Workers, solver_threads: int
) -> Iterator[None]:
    """A thread hands out the tasks and keeps their plans. It does none of the work itself."""
    over, run = threading.Event(), state.run.part()

    def enough() -> bool:
        return over.is_set() or finder.settled or not workers.count

    def search() -> None:
        while not (workers.count or over.wait(_POLL_SECONDS)):  # they are still starting
            pass
        with state.surviving("The search for plans"):
            finder.search(run, workers, enough)

    with workers.sparing(solver_threads), ThreadPoolExecutor(1) as thread:
        searching = thread.submit(search)
        try:
            yield
        finally:
            over.set()
            run.abandon()  # a proof must not wait for the tasks under way
        searching.result()
