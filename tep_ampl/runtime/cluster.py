"""Reach a Dask cluster, and end a task on it once nobody waits for its result."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tep_ampl.errors import SolverError
from tep_ampl.runtime.run import Run

_WATCH_SECONDS = 0.2
_UNWANTED = ("cancelled", "released", "forgotten")  # Dask's states of a task on a worker
_LEAVING = ("closing", "closed", "failed")  # and of the worker itself


def connect(address: str, seconds: float) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SolverError("--scheduler needs Dask: python -m pip install distributed") from None
    try:
        return Client(address, timeout=seconds, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SolverError(f"no Dask scheduler answers at {address}: {error}") from None


@contextmanager
def interrupting_when_cancelled(run: Run) -> Iterator[None]:
    """Within a Dask task: interrupt `run` if the client cancels the task, closes or dies.

    Dask can't stop a task that has begun. It only marks it, and lets it keep the worker's thread.
    """
    from distributed import get_worker

    worker, over = get_worker(), threading.Event()
    task = worker.state.tasks[worker.get_current_task()]

    def watch() -> None:
        while not over.wait(_WATCH_SECONDS):
            if task.state in _UNWANTED or worker.status.name in _LEAVING:
                run.interrupt()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()
