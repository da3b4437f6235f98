"""What `tep` and `python -m reproduce` share: flags, console set-up and exit codes."""

import argparse
import codecs
import gc
import io
import os
import sys
import traceback
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any, TextIO

from tep_ampl.errors import InputError, SolverError
from tep_ampl.runtime.options import ENGINES, checked_options
from tep_ampl.runtime.run import RunOptions
from tep_ampl.runtime.signals import stop_signals_as_ctrl_c

DONE, FAILED, BAD_INPUT, CRASHED, INTERRUPTED = 0, 1, 2, 3, 130

_RUN_FLAGS = "time_limit gap threads seed engine solver checkpoint scheduler focus"
_SPELLED = {
    "\N{COMBINING MACRON}": "max",  # n̄
    "≤": "<=", "≥": ">=", "−": "-", "–": "-", "×": "x", "·": "*", "→": "->", "∞": "inf",
    "⟨": "<", "⟩": ">", "³": "^3", "⁶": "^6", "θ": "theta",
}  # fmt: skip


def add_run_flags(parser: argparse.ArgumentParser, default_limit: str = "none") -> None:
    """`default_limit` is for the help text: an absent --time-limit parses as None."""
    add = parser.add_argument_group("running").add_argument
    add(
        "--time-limit",
        type=float,
        metavar="S",
        help=f"seconds for the whole command (default: {default_limit})",
    )
    add("--threads", type=int, metavar="N", help="cores to use (default: all)")
    add("--seed", type=int, default=0, metavar="N", help="the random seed (default: 0)")
    add(
        "--engine",
        choices=ENGINES,
        help="what reads the model files: the embedded GLPK translator, or your AMPL "
        "(default: TEP_ENGINE if it is set, else embedded)",
    )
    add("--solver", metavar="NAME", help="highs (default), cplex, scip, or any that your AMPL has")


def options_from(args: argparse.Namespace, **changes: Any) -> RunOptions:
    given = {name: getattr(args, name) for name in _RUN_FLAGS.split() if hasattr(args, name)}
    return checked_options(**given | changes)


def run_command(command: Callable[[], int], program: str = "tep") -> int:
    """Run a command, parsing included, so that a user sees a message and never a traceback."""
    _make_console_safe()

    def say(kind: str, message: object) -> None:
        print(f"{program}: {kind}: {message}", file=sys.stderr)

    out, err = _ForgivingStream(sys.stdout), _ForgivingStream(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings(), _quiet_clean_up():
        warn_once = cache(lambda text: say("warning", text))  # some files are read twice
        warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
        try:
            with stop_signals_as_ctrl_c():
                code = command()
        except (InputError, SolverError) as error:
            say("error", error)
            code = BAD_INPUT
        except OSError as error:
            say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
            code = BAD_INPUT
        except MemoryError:
            say("error", "out of memory; try a smaller --max-new or fewer --threads")
            code = CRASHED
        except KeyboardInterrupt:
            print(f"{program}: interrupted", file=sys.stderr)
            code = INTERRUPTED
        except SystemExit:  # from argparse, with its own code
            raise
        except BaseException as error:  # a library's panic is no Exception
            say("error", describe_unexpected(error))
            code = CRASHED
        finally:
            out.flush()
            if out.fault:
                say("error", f"standard output can't be written: {out.fault.strerror}")
        if code == BAD_INPUT:
            gc.collect()  # whatever a failed write left open, while its clean-up is still quiet
    return BAD_INPUT if out.fault and code != INTERRUPTED else code


def describe_unexpected(error: BaseException) -> str:
    """The message for an error that no input should cause. It goes with the code `CRASHED`."""
    if os.environ.get("TEP_TRACEBACK"):
        return "".join(["unexpected failure\n", *traceback.format_exception(error)]).rstrip()
    cause = traceback.format_exception_only(error)[-1].strip()
    for frame in traceback.extract_tb(error.__traceback__)[-1:]:
        cause += f" ({Path(frame.filename).name}, line {frame.lineno})"
    return (
        f"unexpected {cause}. This is a fault in the program, and says nothing about whether a "
        "plan exists. Please report it, with the output of a run with TEP_TRACEBACK=1 set."
    )


class _ForgivingStream:
    """Drops its text once a write fails, so that a closed terminal doesn't end the command."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.fault: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            if not isinstance(error, BrokenPipeError):  # a reader such as `head` has had enough
                self.fault = error
            with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())  # Python flushes again at exit


@contextmanager
def _quiet_clean_up() -> Iterator[None]:
    """On a full disk, a library's half-written file fails once more when it is collected."""
    show = sys.unraisablehook
    sys.unraisablehook = lambda fault: isinstance(fault.exc_value, OSError) or show(fault)
    try:
        yield
    finally:
        sys.unraisablehook = show


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep whatever a solver's library or a worker prints out of the command's own output."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(original, 1)
        os.close(original)


def _make_console_safe() -> None:
    codecs.register_error("tep-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="tep-spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Write in ASCII what the console's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    spelled = (
        _SPELLED.get(c)
        or unicodedata.normalize("NFKD", c).encode("ascii", "ignore").decode()
        or "?"
        for c in error.object[error.start : error.end]
    )
    return "".join(spelled), error.end
