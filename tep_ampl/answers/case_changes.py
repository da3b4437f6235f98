"""The options that say how a case is read, and that change it before anything else is done."""

from dataclasses import dataclass
from math import inf
from numbers import Integral, Real
from os import PathLike
from pathlib import Path

import numpy as np

from tep_ampl.errors import InputError
from tep_ampl.formats import with_candidates
from tep_ampl.formats.prices import read_prices
from tep_ampl.formats.text import Source
from tep_ampl.network.case import Case
from tep_ampl.network.changes import grown, reinforced, with_demand_grown, without_minimums
from tep_ampl.network.validation import MAX_NEW


@dataclass(frozen=True)
class CaseChanges:
    """The changes that any command may first make to a case. Making one validates them."""

    load_factor: float = 1.0
    reinforce: int = 0
    prices: Source | None = None
    mapping: Source | None = None
    demand_factor: float = 1.0
    ignore_minimums: bool = False
    candidates: Source | None = None

    def __post_init__(self) -> None:
        for name, factor in ("load", self.load_factor), ("demand", self.demand_factor):
            if isinstance(factor, bool) or not (isinstance(factor, Real) and 0 < factor < inf):
                raise InputError(f"the {name} factor must be a number above 0, not {factor!r}")
        require_switch("ignore_minimums", self.ignore_minimums)
        circuits = self.reinforce
        whole = isinstance(circuits, Integral) and not isinstance(circuits, bool)
        if not (whole and 0 <= circuits <= MAX_NEW):
            raise InputError(f"reinforce takes a whole number up to {MAX_NEW}, not {circuits!r}")
        for name in "prices", "candidates":
            if not isinstance(file := getattr(self, name), str | PathLike | None):
                raise InputError(f"{name} takes a file, not {type(file).__name__}")
        if self.prices is not None and not circuits:
            raise InputError("prices are for the corridors that --reinforce opens: give that too")

    @property
    def files(self) -> list[Path]:
        """The files that it reads, which no output may replace."""
        named = self.prices, self.mapping, self.candidates
        return [Path(name) for name in named if isinstance(name, str | PathLike)]

    def apply(self, case: Case) -> Case:
        if self.candidates is not None:
            case = with_candidates(case, self.candidates)
        if self.load_factor != 1:
            case = grown(case, float(self.load_factor))
        if self.demand_factor != 1:
            case = with_demand_grown(case, float(self.demand_factor))
        if self.ignore_minimums:
            case = without_minimums(case)
        if self.reinforce:
            prices = None if self.prices is None else read_prices(Path(self.prices))
            case = reinforced(case, int(self.reinforce), prices)
        return case


def require_switch(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
