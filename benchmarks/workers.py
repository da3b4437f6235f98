"""The speed-up from one Dask worker to two, on loopback: python -m benchmarks.workers"""

from itertools import count

import pandas as pd
from distributed import LocalCluster
from threadpoolctl import threadpool_limits

from tep_ampl import read_case
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.tightening import FIRST_PASSES, PASSES
from tep_ampl.search.finder import Finder
from tep_ampl.search.state import SearchState

_MOVES = 30
_ROUNDS = 8


def _prepared(name: str, run: Run) -> tuple[SearchState, Finder]:
    state = SearchState(Hull.of(Problem.of(read_case(name))), run)
    finder = Finder(state)
    finder.first_plan(run)
    return state, finder


def _search_seconds(run: Run, workers: Workers) -> float:
    _, finder = _prepared("bnn87", run)
    clock, moves = run.part(), count()
    finder.search(clock, workers, lambda: next(moves) == _MOVES)
    return clock.elapsed


def _tightening_seconds(run: Run, workers: Workers) -> float:
    state, _ = _prepared("colombia93", run)
    state.tightening.add_mir_cuts(run, FIRST_PASSES)
    clock = run.part()
    for _ in range(_ROUNDS):
        state.tightening.probe(run, workers)
        state.tightening.add_mir_cuts(run, PASSES)
    return clock.elapsed


def _measure(size: int) -> dict[str, float]:
    cluster = LocalCluster(
        n_workers=size, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    run = Run(RunOptions(scheduler=cluster.scheduler_address))
    with cluster, threadpool_limits(1, "blas"), Workers(run) as workers:
        return {
            f"{_MOVES} search moves on bnn87": _search_seconds(run, workers),
            f"{_ROUNDS} rounds of tightening on colombia93": _tightening_seconds(run, workers),
        }


def main() -> None:
    table = pd.DataFrame({"1 worker (s)": _measure(1), "2 workers (s)": _measure(2)})
    table["Speed-up"] = table["1 worker (s)"] / table["2 workers (s)"]
    print(table.round(2).to_markdown())


if __name__ == "__main__":
    main()
