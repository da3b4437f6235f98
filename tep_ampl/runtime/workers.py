"""One executor interface for this process, local processes and a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any, NamedTuple

from tep_ampl.runtime.cluster import connect, interrupting_when_cancelled
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.signals import leave_stop_signals_to_parent, stop_signals_blocked

_POLL_SECONDS = 0.05
_WATCH_SECONDS = 0.2
_CONNECT_SECONDS = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Task(NamedTuple):
    """`function(run, *arguments)`, which must return within about `seconds`."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    seconds: float


class Workers:
    """Tasks run in this process until `start` is called: an easy case never pays for a pool."""

    def __init__(self, run: Run) -> None:
        self.notes: list[str] = []
        self._options = run.options
        self._executor: Any = None
        self._client: Any = None
        self._warming: list[Future] = []
        self._submitted = 0
        self._spared = 0

    def __enter__(self) -> "Workers":
        if self._options.scheduler:
            self._client = connect(self._options.scheduler, _CONNECT_SECONDS)
            self._executor = self._client.get_executor(pure=False, retries=1)
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        if self._client:
            self._client.close()

    def start(self) -> None:
        if self._executor is None and self._options.threads > 1:
            count = self._options.threads
            try:
                self._executor = local_pool(count)
            except OSError as error:  # the pool's locks are files, which need room
                note = f"The workers could not start, so the run went on without them: {error}"
                self.notes += [note] * (note not in self.notes)
                return
            self._warming = [self._executor.submit(int) for _ in range(count)]

    def wait(self, run: Run) -> None:
        """Until those that were started are ready. A long task here would leave them idle."""
        while self._executor and not (self.count or run.stopped):
            time.sleep(_POLL_SECONDS)

    def stop(self) -> None:
        if self._executor and not self._client:
            self._executor.shutdown(kill_workers=True)
            self._executor = None

    @property
    def count(self) -> int:
        if self._client:
            try:
                return sum(self._client.nthreads().values())
            except Exception:  # Dask has no one error for a scheduler that has gone
                self._leave_cluster()
        ready = self._executor and all(future.done() for future in self._warming)
        return self._options.threads - self._spared if ready else 0

    @contextmanager
    def sparing(self, cores: int) -> Iterator[None]:
        """Leave so many of this machine's cores to other work. A cluster's are not touched."""
        self._spared = cores
        try:
            yield
        finally:
            self._spared = 0

    def results(self, run: Run, tasks: Iterable[Task | None]) -> Iterator[tuple[Task, Any]]:
        """Yield results as they come. A task is drawn only when a worker is free for it.

        None says that there is no task yet. It ends the results only if none is running.
        """
        waiting, running = iter(tasks), dict[Future, Task]()
        try:
            while True:
                if not (count := self.count):  # none is left to answer
                    _cancel(running)
                while len(running) < max(count, 1) and not run.stopped:
                    if (task := next(waiting, None)) is None:
                        break
                    self._submitted += 1
                    seed = run.options.seed * 1_000_003 + self._submitted
                    part = run.part(task.seconds, threads=1, seed=seed, scheduler=None)
                    if count and (future := self._submit(task, part.options)):
                        running[future] = task
                    else:
                        yield task, task.function(part, *task.arguments)
                        count = self.count
                overdue = run.elapsed > run.options.time_limit + 1
                if not running or run.interrupted or overdue:
                    return
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    task = running.pop(future)
                    if not self._lost(future):
                        yield task, future.result()
        finally:
            _cancel(running)

    def _submit(self, task: Task, options: RunOptions) -> Future | None:
        try:
            return self._executor.submit(_work_on_cluster if self._client else _work, task, options)
        except BrokenExecutor:  # a worker died while it was idle
            self.stop()
            return None

    def _leave_cluster(self) -> None:
        client, self._client, self._executor = self._client, None, None
        self.notes.append("The Dask scheduler stopped answering, so the run went on without it.")
        client.close()
        self.start()

    def _lost(self, future: Future) -> bool:
        """A task whose worker died is skipped: no result is ever needed for a valid answer."""
        if future.cancelled():
            return True
        kinds = {kind.__name__ for kind in type(future.exception()).__mro__}
        if "BrokenProcessPool" in kinds:
            self.stop()
        return bool(kinds & {"BrokenProcessPool", "KilledWorker", "CancelledError"})


def _cancel(running: dict[Future, Task]) -> None:
    while running:
        running.popitem()[0].cancel()


def _work(task: Task, options: RunOptions) -> Any:
    return task.function(Run(options), *task.arguments)


def _work_on_cluster(task: Task, options: RunOptions) -> Any:
    run = Run(options)
    with interrupting_when_cancelled(run):
        return task.function(run, *task.arguments)


def local_pool(count: int) -> Any:
    """An executor whose processes leave every stop signal to this one, and don't outlive it."""
    import loky

    # Its resource trackers start here, apart from the workers: Python's unblocks the signals.
    with stop_signals_blocked():
        pool = loky.ProcessPoolExecutor(
            count, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        if os.name == "posix":
            resource_tracker.ensure_running()
    with stop_signals_blocked():
        pool.submit(int)  # the first task starts every worker
    return pool


def _serve(parent: int) -> None:
    leave_stop_signals_to_parent()
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    """`os.getppid` won't do: on Windows it names a venv's launcher, and never changes."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    for solver in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            solver.kill()
    os._exit(1)
