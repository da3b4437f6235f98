"""Keep a checkpoint to one run at a time."""

import errno
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tep_ampl.errors import InputError

_NO_LOCKS_HERE = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
_LONGEST_NAME_BYTES = 240  # a file's name may have 255


@contextmanager
def locked(checkpoint: str) -> Iterator[None]:
    """Hold the operating system's lock, which ends with this process, or raise `InputError`."""
    from filelock import FileLock, Timeout

    path = _lock_path(checkpoint)
    lock = FileLock(path, timeout=0)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{checkpoint}: another run is using this checkpoint. "
            "Wait for it to end, stop it, or name another file."
        ) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS_HERE:
            cause = f"{error.strerror or error} ({error.filename or path})"
            raise InputError(f"{checkpoint}: can't be written: {cause}") from None
        warnings.warn(
            f"{checkpoint}: its file system has no locks, so see that no other run uses it.",
            RuntimeWarning,
            stacklevel=1,
        )
    try:
        yield
    finally:
        lock.release()


def _lock_path(checkpoint: str) -> Path:
    """A file beside the real one, since each save replaces that and would drop a lock on it."""
    real = Path(os.path.realpath(checkpoint))
    name = os.fsencode(real.name)[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    return real.parent / f".{name}.lock"
