"""One run's options, its clock, its stop signal and its progress."""

import itertools
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from math import inf
from types import SimpleNamespace
from typing import Any, NamedTuple

from tep_ampl.runtime.file_lock import locked
from tep_ampl.runtime.signals import on_stop_signals
from tep_ampl.runtime.tuning import Tuning
from tep_ampl.tolerance import refutes

LARGEST_SEED = 2_000_000_000  # every solver takes this; CPLEX takes none over 2,100,000,000
_PRESSES_TO_ABORT = 3


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class RunOptions:
    time_limit: float = inf  # seconds
    gap: float = 0.0  # relative
    threads: int = field(default_factory=available_cores)
    seed: int = 0
    engine: str = "embedded"
    solver: str = "highs"
    scheduler: str | None = None  # a Dask scheduler's address
    checkpoint: str | None = None
    focus: str | None = None  # "plans" or "bound": which of the two gets the time
    tuning: Tuning = Tuning()

    def __post_init__(self) -> None:
        """Wrap a seed that a step has derived from the user's into the solvers' range."""
        object.__setattr__(self, "seed", self.seed % (LARGEST_SEED + 1))


class Progress(NamedTuple):
    seconds: float
    stage: str
    cost: float | None
    bound: float | None


class Run:
    """Everything that takes time polls `stopped`, and returns the best that it has."""

    def __init__(
        self,
        options: RunOptions | None = None,
        listener: Callable[[Progress], None] | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.options = options or RunOptions()
        self.history: list[Progress] = []
        self._listener, self._clock = listener, clock
        self._started, self._cpu_started = clock(), time.process_time()
        self._cpu_limit = inf
        # Not an Event, whose lock would hang a signal's handler that interrupts another's.
        self._interrupt = SimpleNamespace(asked=False)
        self._abandoned = False
        self._whole: Run | None = None  # of which this is a part
        self._held_checkpoint: str | None = None

    @property
    def elapsed(self) -> float:
        return self._clock() - self._started

    @property
    def cpu_seconds(self) -> float:
        """Of a step on one thread: `elapsed`, less the time that it waited for a core."""
        if self.options.engine != "embedded":  # the solver is a process of its own
            return self.elapsed
        return min(self.elapsed, time.process_time() - self._cpu_started)

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.options.time_limit - self.elapsed)

    @property
    def share_used(self) -> float:
        """Of the time limit. A step that is begun as the time runs out has a limit of 0."""
        return 1.0 if self.stopped else self.elapsed / self.options.time_limit

    @property
    def interrupted(self) -> bool:
        if self._interrupt.asked or self._abandoned:
            return True
        if self._cpu_limit < inf and self.cpu_seconds > self._cpu_limit:
            return True
        return self._whole is not None and self._whole.interrupted

    @property
    def stopped(self) -> bool:
        return self.remaining <= 0

    def interrupt(self) -> None:
        self._interrupt.asked = True

    def abandon(self) -> None:
        """Interrupt this step and its parts. The run that it is part of goes on."""
        self._abandoned = True

    def report_to(self, listener: Callable[[Progress], None] | None) -> None:
        self._listener = listener

    def part(
        self,
        seconds: float = inf,
        *,
        cpu_seconds: float = inf,
        shown: bool = False,
        listener: Callable[[Progress], None] | None = None,
        **changes: Any,
    ) -> "Run":
        """A step of this run, with its own clock and options. Its progress counts if `shown`.

        It is interrupted once it has used `cpu_seconds`, however long a busy machine makes that.
        """
        options = replace(self.options, time_limit=min(seconds, self.remaining), **changes)
        part = Run(options, self._relay if shown else listener, self._clock)
        part._interrupt, part._whole, part._cpu_limit = self._interrupt, self, cpu_seconds
        return part

    def _relay(self, step: Progress) -> None:
        self.report(step.stage, step.cost, step.bound)

    def report(
        self, stage: str | None = None, cost: float | None = None, bound: float | None = None
    ) -> None:
        """Note a new stage, a better cost or a better bound."""
        last = self.history[-1] if self.history else Progress(0.0, "", None, None)
        cost = min((c for c in (cost, last.cost) if c is not None and c < inf), default=None)
        bounds = (b for b in (bound, last.bound) if b is not None and abs(b) < inf)
        bound = max((b for b in bounds if cost is None or not refutes(cost, b)), default=None)
        step = Progress(self.elapsed, stage or last.stage, cost, bound)
        if step != last._replace(seconds=step.seconds):
            self.history.append(step)
            if self._listener:
                self._listener(step)

    def conclude(self, stage: str, cost: float | None, proven_bound: float) -> None:
        """Note the result, and withdraw the costs and bounds on the way that it contradicts."""
        least_cost = inf if cost is None else cost
        for position, step in enumerate(self.history):
            if step.cost is not None and refutes(step.cost, least_cost):
                step = step._replace(cost=None)
            if step.bound is not None and refutes(proven_bound, step.bound):
                step = step._replace(bound=None)
            self.history[position] = step
        self.report(stage, cost, proven_bound)

    @contextmanager
    def holding_checkpoint(self) -> Iterator[None]:
        """Refuse the checkpoint to every other run. This one and its parts may ask for it again."""
        checkpoint = self.options.checkpoint
        if not checkpoint or self._holds(checkpoint):
            yield
            return
        with locked(checkpoint):
            self._held_checkpoint = checkpoint
            try:
                yield
            finally:
                self._held_checkpoint = None

    def _holds(self, checkpoint: str) -> bool:
        if self._held_checkpoint == checkpoint:
            return True
        return self._whole is not None and self._whole._holds(checkpoint)

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Turn Ctrl-C, SIGTERM and SIGHUP into a stop, so that the best plan so far comes back."""
        presses = itertools.count(1)

        def stop(number: int) -> None:
            self.interrupt()
            # Only a person insists. Shells and queues repeat their signals as a matter of course.
            if number == signal.SIGINT and next(presses) >= _PRESSES_TO_ABORT:
                raise KeyboardInterrupt

        with on_stop_signals(stop):
            yield
