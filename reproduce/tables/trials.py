"""Repeat a set of solves over seeds, in CPLEX and in HiGHS, and sum up the scatter."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from tep_ampl import engines
from tep_ampl.method_result import MethodResult
from tep_ampl.network.case import Case
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.workers import local_pool

MOST_SEEDS = 20
MOST_WORKERS = 5
CPLEX_SHARE = 0.35  # of an experiment's time, at most
SMALLER_MAX_NEW = 2  # for CPLEX's community edition, if the case's own n̄ doesn't fit


class Trial(NamedTuple):
    configuration: str
    outcome: MethodResult
    path_search: float = 0.0  # seconds
    relaxations: float = 0.0
    cut_types: tuple[str, ...] = ()  # those asked for


# One seed's trials. The second argument gives each solve its run.
Round = Callable[[Case, Callable[[], Run]], Iterator[Trial]]


@dataclass
class Series:
    """One solver's trials. Every seed has all the configurations."""

    options: RunOptions
    case: Case
    trials: list[Trial] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    refused: bool = False  # the solver is missing or too small, so more time would not help

    @property
    def proven(self) -> bool:
        return bool(self.trials) and _proven(self.trials)

    @property
    def setting(self) -> str:
        solver = self.trials[0].outcome.solver if self.trials else self.options.solver
        return f"{solver} with n̄ = {self.case.grid.max_new.max()}"

    def available(self, measure: str) -> str:
        """The measure, or the solution time if this solver doesn't report it."""
        return measure if self.frame()[measure].notna().all() else "Solution"

    def pair(self, configuration: str, measure: str) -> tuple[list[float], list[float]]:
        """The efforts of the base, which is the first configuration, and of this one, by seed."""
        efforts = self.frame().groupby("Configuration")[measure]
        base = efforts.get_group(self.trials[0].configuration)
        return base.tolist(), efforts.get_group(configuration).tolist()

    def frame(self) -> pd.DataFrame:
        rows = [
            {
                "Solver": self.setting,
                "Configuration": configuration,
                "Seed": outcome.options.seed,
                "Status": outcome.status,
                "Cost": outcome.cost,
                "Gap": outcome.gap,
                "Cuts": len(outcome.cuts),
                "Ticks": outcome.effort.ticks,
                "Nodes": outcome.effort.nodes,
                "Iterations": outcome.effort.iterations,
                "Solution": outcome.effort.seconds,
                "Path search": path_search,
                "Relaxations": relaxations,
                "Total": outcome.effort.seconds + path_search + relaxations,
            }
            for configuration, outcome, path_search, relaxations, _ in self.trials
        ]
        return pd.DataFrame(rows)


def repeat(case: Case, run: Run, play: Round, solve_share: float = 0.5) -> list[Series]:
    """CPLEX's series first. No solve takes more than `solve_share` of its solver's time."""
    names, found = list(dict.fromkeys(["cplex", "highs", run.options.solver])), []
    with _Players(min(run.options.threads, MOST_WORKERS), play, solve_share) as players:
        for position, name in enumerate(names):
            engine = run.options.engine if name == run.options.solver else "embedded"
            share = CPLEX_SHARE if name == "cplex" else 1 / (len(names) - position)
            seconds = share * run.remaining
            part = run.part(seconds, shown=True, engine=engine, solver=name, threads=1)
            found.append(_series(case, part, players))
    return found


def _series(case: Case, run: Run, players: "_Players") -> Series:
    if not engines.available(run.options):
        note = "CPLEX is not installed: python -m pip install cplex adds its community edition."
        return Series(run.options, case, notes=[note], refused=True)
    smaller = case.with_max_new(case.grid.max_new.clip(max=SMALLER_MAX_NEW))
    note = f"CPLEX ran with n̄ = {SMALLER_MAX_NEW}, so that the models fit its community edition."
    for attempt, notes in (case, []), (smaller, [note]):
        with suppress(engines.SizeLimitError):
            return Series(run.options, attempt, players.play_seeds(attempt, run), notes)
    note = "CPLEX's community edition can't hold these models."
    return Series(run.options, case, notes=[note], refused=True)


class _Players:
    """Plays rounds, a seed on each core."""

    def __init__(self, workers: int, play: Round, solve_share: float) -> None:
        self._workers, self._play, self._solve_share = workers, play, solve_share
        self._pool = local_pool(workers) if workers > 1 else None

    def __enter__(self) -> "_Players":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)

    def play_seeds(self, case: Case, run: Run) -> list[Trial]:
        """The finished rounds. If there is none, the first shows how far each solve got."""
        seeds = range(run.options.seed, run.options.seed + MOST_SEEDS)
        most_seconds, finished, usual = self._solve_share * run.remaining, [], 0.0
        for first in range(0, len(seeds), self._workers):
            if run.remaining <= 0.8 * usual:
                break
            run.report(f"{run.options.solver}, seed {seeds[first]}")
            began = run.elapsed
            rounds = self._wave(case, run, seeds[first : first + self._workers], most_seconds)
            usual = run.elapsed - began
            finished += [trial for each in rounds if _proven(each) for trial in each]
            if not all(map(_proven, rounds)):
                return finished or rounds[0]
        return finished

    def _wave(
        self, case: Case, run: Run, seeds: Sequence[int], most_seconds: float
    ) -> list[list[Trial]]:
        play, options, deadline = self._play, run.options, time.time() + run.remaining
        if self._pool is None:
            return [list(play(case, partial(run.part, most_seconds, seed=seeds[0])))]

        def play_apart(seed: int) -> list[Trial]:
            own = Run(replace(options, time_limit=deadline - time.time(), seed=seed))
            return list(play(case, partial(own.part, most_seconds)))

        futures = [self._pool.submit(play_apart, seed) for seed in seeds]
        while wait(futures, timeout=0.1).not_done:
            if run.interrupted:
                return []
        return [future.result() for future in futures]


def _proven(trials: Sequence[Trial]) -> bool:
    return all(trial.outcome.status == "optimal" for trial in trials)
