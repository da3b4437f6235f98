"""What every engine returns."""

from dataclasses import astuple, dataclass, field
from math import inf
from typing import Any, Literal

from tep_ampl.engines.instance import Values
from tep_ampl.errors import SolverError

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]


class SizeLimitError(SolverError):
    """The model is larger than the solver's licence allows."""


@dataclass(frozen=True)
class Effort:
    """A solver's work. None is a measure that it doesn't give."""

    seconds: float = 0.0
    nodes: int | None = None
    iterations: int | None = None
    ticks: float | None = None

    def __add__(self, other: "Effort") -> "Effort":
        def total(mine: Any, theirs: Any) -> Any:
            return mine if theirs is None else (mine or 0) + theirs

        return Effort(*map(total, astuple(self), astuple(other)))


@dataclass(frozen=True)
class SolverAnswer:
    status: Status  # "optimal" here is the solver's word: within the gap that it was given
    bound: float = -inf
    values: Values = field(default_factory=dict)  # a variable that no row uses may be absent
    effort: Effort = Effort()
    solver: str = ""  # name and version
    trouble: str = ""  # why the solver gave up, if it did so before any limit

    @property
    def ended(self) -> bool:
        """By its own word, the solver has nothing left to search."""
        return self.status in ("optimal", "infeasible")
