"""Tables on standard output, and a run's progress on standard error."""

import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from tep_ampl.report.money import money
from tep_ampl.report.outlook import Outlook
from tep_ampl.report.wording import rough
from tep_ampl.runtime.run import Progress, RunOptions

if TYPE_CHECKING:
    from tep_ampl.report.sheet import Sheet

Listener = Callable[[Progress], None]

_LOG_PAUSES = (2.0, 60.0)  # seconds between the lines of a log, at first and at most


def _screen_width() -> int:
    return max(60, shutil.get_terminal_size((120, 24)).columns)


def print_sheet(sheet: "Sheet") -> None:
    print()
    print_text(sheet.title)
    if len(sheet.table):
        from tep_ampl.report.text_table import table_text

        print(table_text(sheet, _screen_width()))
    for note in sheet.notes:
        print_text(note)


def print_text(text: str) -> None:
    for line in text.splitlines():
        hanging = "    " if line.startswith(" ") else ""
        print(
            textwrap.fill(
                line, _screen_width(), subsequent_indent=hanging,
                break_long_words=False, break_on_hyphens=False,
            )
        )  # fmt: skip


def _line(seconds: float, step: Progress) -> str:
    parts = [f"{seconds:6.1f} s", step.stage]
    if step.cost is not None:
        parts.append(f"cost {money(step.cost)}")
    if step.bound is not None and step.bound > 0:
        parts.append(f"bound {rough(step.bound)}")
        if step.cost:
            parts.append(f"gap {1 - step.bound / step.cost:z.2%}")
    return "  ".join(parts)


class _Latest:
    """The last step heard of, with a clock that runs on between steps."""

    def __init__(self) -> None:
        self.step = Progress(0.0, "starting", None, None)
        self.heard_at = time.monotonic()

    def hear(self, step: Progress) -> None:
        self.step, self.heard_at = step, time.monotonic()

    @property
    def seconds(self) -> float:
        return self.step.seconds + time.monotonic() - self.heard_at

    def line(self) -> str:
        return _line(self.seconds, self.step)


@contextmanager
def live_progress(options: RunOptions | None = None, pause: float = 1.0) -> Iterator[Listener]:
    """Yield a listener for a `Run`: one moving line on a terminal, and sparse lines in a log.

    Given the run's `options`, it also says once if a proof looks out of reach, which it
    judges every `pause` seconds.
    Progress that can't be written, to a closed terminal or a full disk, is dropped.
    """
    latest = _Latest()
    with (_moving_line if sys.stderr.isatty() else _sparse_log)(latest):
        if options is None:
            yield latest.hear
        else:
            with _advising(latest, Outlook(options), pause) as listener:
                yield listener


@contextmanager
def _advising(latest: _Latest, outlook: Outlook, pause: float) -> Iterator[Listener]:
    """Print the outlook's advice once, from a thread, since a stalled solve reports nothing."""
    done = threading.Event()

    def hear(step: Progress) -> None:
        outlook.hear(step)
        latest.hear(step)

    def watch() -> None:
        while not done.wait(pause):
            if advice := outlook.advice(latest.seconds):
                with suppress(OSError):
                    sys.stderr.write(f"{advice}\n")  # one write, which a log's line can't split
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield hear
    finally:
        done.set()
        watcher.join()


@contextmanager
def _moving_line(latest: _Latest) -> Iterator[None]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    line = Live(
        console=Console(stderr=True),
        get_renderable=lambda: Text(latest.line(), no_wrap=True, overflow="crop"),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    try:
        with suppress(OSError):
            line.start(refresh=True)
        yield
    finally:
        with suppress(OSError):
            line.stop()


@contextmanager
def _sparse_log(latest: _Latest) -> Iterator[None]:
    done = threading.Event()
    logged = latest.step

    def log_news() -> None:
        nonlocal logged
        if latest.step is not logged:
            logged = latest.step
            with suppress(OSError):
                print(_line(logged.seconds, logged), file=sys.stderr, flush=True)

    def keep_logging() -> None:
        pause, longest = _LOG_PAUSES
        while not done.wait(pause):
            log_news()
            pause = min(1.2 * pause, longest)

    logger = threading.Thread(target=keep_logging, daemon=True)
    logger.start()
    try:
        yield
    finally:
        done.set()
        logger.join()
        log_news()
