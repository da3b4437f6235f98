"""The options that say how a case is read, and that change it before anything else is done."""

from dataclasses import dataclass
from math import inf
from numbers import Integral, Real
from os import PathLike
from pathlib import Path

from tep_ampl.errors import InputError
from tep_ampl.formats.prices import read_prices
from tep_ampl.formats.text import Source
from tep_ampl.network.case import Case
from tep_ampl.network.changes import grown, reinforced
from tep_ampl.network.validation import MAX_NEW


@dataclass(frozen=True)
class CaseChanges:
    """The changes that any command may first make to a case. Making one validates them."""

    load_factor: float = 1.0
    reinforce: int = 0
    prices: Source | None = None
    mapping: Source | None = None

    def __post_init__(self) -> None:
        factor, circuits = self.load_factor, self.reinforce
        if isinstance(factor, bool) or not (isinstance(factor, Real) and 0 < factor < inf):
            raise InputError(f"the load factor must be a number above 0, not {factor!r}")
        whole = isinstance(circuits, Integral) and not isinstance(circuits, bool)
        if not (whole and 0 <= circuits <= MAX_NEW):
            raise InputError(f"reinforce takes a whole number up to {MAX_NEW}, not {circuits!r}")
        if not isinstance(self.prices, str | PathLike | None):
            raise InputError(f"prices takes a file, not {type(self.prices).__name__}")
        if self.prices is not None and not circuits:
            raise InputError("prices are for the corridors that --reinforce opens: give that too")

    @property
    def files(self) -> list[Path]:
        """The files that it reads, which no output may replace."""
        named = self.prices, self.mapping
        return [Path(name) for name in named if isinstance(name, str | PathLike)]

    def apply(self, case: Case) -> Case:
        if self.load_factor != 1:
            case = grown(case, float(self.load_factor))
        if self.reinforce:
            prices = None if self.prices is None else read_prices(Path(self.prices))
            case = reinforced(case, int(self.reinforce), prices)
        return case
