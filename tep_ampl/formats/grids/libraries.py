"""Calls into other tools' libraries: their absence, their chatter and their failures."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from tep_ampl.errors import CaseWarning, InputError
from tep_ampl.formats.text import one_line

_LONGEST_CAUSE = 300


def library(name: str, place: object) -> Any:
    """A module of the extra `grids`."""
    try:
        with quiet():
            return import_module(name)
    except ImportError as error:
        raise InputError(
            f"{place}: this format needs the library {name.partition('.')[0]} ({error}). Run "
            "pip install '.[grids]' in the checkout of tep-ampl, or pip install pandapower pypsa"
        ) from None


def library_of(network: object) -> str:
    """The name of the library whose network this is, or ""."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(network).__mro__}
    known = ("pandapower", "pandapowerNet"), ("pypsa", "Network")
    return next((name for name, kind in known if (name, kind) in kinds), "")


@contextmanager
def quiet() -> Iterator[None]:
    """Silence logs, and all warnings but our own."""
    level = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    finally:
        logging.disable(level)
        for warning in caught:
            if issubclass(warning.category, CaseWarning):
                warnings.warn(warning.message, stacklevel=3)


@contextmanager
def failing_as(problem: str) -> Iterator[None]:
    """Run quietly. The libraries meet bad data with any exception, which becomes `InputError`."""
    try:
        with quiet():
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        cause = one_line(cause)[:_LONGEST_CAUSE] or type(error).__name__
        raise InputError(f"{problem}: {cause}") from error
