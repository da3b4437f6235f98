"""A user's options, checked once for Python and for the command line."""

import os
from math import inf
from numbers import Integral, Real
from typing import Any

from tep_ampl.errors import InputError
from tep_ampl.runtime.run import LARGEST_SEED, RunOptions, available_cores

OBJECTIVES = "investment", "total"
CUT_FORMS = ("flow", "angle")
CYCLES_BASES = ("improved-transport", "improved-hybrid")
ENGINES = ("embedded", "ampl")
FOCUSES = ("plans", "bound")
EXPORT_SECONDS = 120.0  # for the cycles, cuts and bounds that an export holds
_MOST_THREADS = 1024


def checked_options(
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    engine: str | None = None,
    solver: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    focus: str | None = None,
) -> RunOptions:
    """None takes the default."""
    time_limit = inf if time_limit is None else time_limit
    threads = available_cores() if threads is None else threads
    if not (_is(time_limit, Real) and time_limit > 0):
        raise InputError(f"the time limit must be a number of seconds above 0, not {time_limit!r}")
    if not (_is(gap, Real) and 0 <= gap < 1):
        raise InputError(f"the gap must be a fraction from 0 to under 1 (0.01 is 1 %), not {gap!r}")
    if not (_is(threads, Integral) and 1 <= threads <= _MOST_THREADS):
        raise InputError(
            f"threads must be a whole number from 1 to {_MOST_THREADS}, not {threads!r}"
        )
    if not (_is(seed, Integral) and 0 <= seed <= LARGEST_SEED):
        raise InputError(
            f"the seed must be a whole number from 0 to {LARGEST_SEED:,}, not {seed!r}"
        )
    if engine is None:
        engine = one_of("TEP_ENGINE", os.environ.get("TEP_ENGINE") or "embedded", ENGINES)
    return RunOptions(
        time_limit=float(time_limit),
        gap=float(gap),
        threads=int(threads),
        seed=int(seed),
        engine=one_of("the engine", engine, ENGINES),
        solver=str(solver or "highs"),  # the engine knows which ones it has
        scheduler=scheduler,
        checkpoint=None if checkpoint is None else os.fspath(checkpoint),
        focus=None if focus is None else one_of("the focus", focus, FOCUSES),
    )


def one_of(what: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{what} must be one of {', '.join(choices)}; not {value!r}")
    return value


def _is(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
