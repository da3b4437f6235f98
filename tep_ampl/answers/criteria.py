"""What a user asks a plan to withstand, and how later costs count."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from tep_ampl import formats
from tep_ampl.answers.limits import by_corridor
from tep_ampl.errors import InputError
from tep_ampl.network.case import Case
from tep_ampl.network.validation import listed, quoted
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import MOST_CONDITIONS, Conditions, Schedule
from tep_ampl.problem.objective import DEFAULT_DISCOUNT_RATE, Objective

Outages: TypeAlias = str | PathLike[str] | Iterable[Any] | None  # "all", a file, or corridor ids
StageFactors: TypeAlias = str | Iterable[float] | None

_NO_YEARS = "give it a scenarios table with a year column, or bus columns such as Load 2030"


@dataclass(frozen=True)
class Criteria:
    """The options on outages and discounting. Making one checks all that needs no case."""

    outages: Outages = None
    emergency_rating: float = 1.0
    preventive: bool = False
    discount_rate: float | None = None
    stage_factors: StageFactors = None

    def __post_init__(self) -> None:
        # As tuples, since an iterator can be read only once.
        object.__setattr__(self, "outages", _checked_outages(self.outages))
        object.__setattr__(self, "stage_factors", _checked_factors(self.stage_factors))
        rating, rate = self.emergency_rating, self.discount_rate
        if not (_is_number(rating) and rating >= 1):
            raise InputError(
                f"the emergency rating must be a factor of 1 or more (1.2 is 120 %), not {rating!r}"
            )
        if self.preventive not in (True, False):
            raise InputError(f"preventive must be True or False, not {self.preventive!r}")
        if self.outages is None and rating != 1:
            raise InputError("an emergency rating holds after an outage: give --outages too")
        if self.outages is None and self.preventive:
            raise InputError("a preventive dispatch is for outages: give --outages too")
        if rate is not None and not (_is_number(rate) and rate >= 0):
            raise InputError(
                f"the discount rate must be a number of 0 or more (0.1 is 10 %), not {rate!r}"
            )
        if rate is not None and self.stage_factors is not None:
            raise InputError("give a discount rate or stage factors, not both")

    @property
    def files(self) -> list[Path]:
        """The files that it reads, which no output may replace."""
        return [self.outages] if isinstance(self.outages, Path) else []

    def problem(self, case: Case) -> Problem:
        rate = DEFAULT_DISCOUNT_RATE if self.discount_rate is None else float(self.discount_rate)
        conditions = Conditions(
            case, self._positions(case), float(self.emergency_rating), bool(self.preventive)
        )
        problem = Problem(conditions, Objective(rate, _checked_factors(self.stage_factors)))
        self._check_stages(problem)
        snapshots = len({(row.year, row.scenario) for row in case.scenarios}) or 1
        outages = len(conditions.outages) - len(_never_built(conditions))
        if (count := snapshots * (1 + outages)) > MOST_CONDITIONS:
            raise InputError(
                f"{case.name} would have {count:,} conditions, and the limit is "
                f"{MOST_CONDITIONS:,}: its years and scenarios make {snapshots:,}, each taken "
                f"whole and with {outages:,} outages. Keep fewer scenarios, or list fewer "
                "corridors in --outages FILE."
            )
        return problem

    def notes(self, problem: Problem, checked: Schedule | None = None) -> list[str]:
        """What was required and assumed. A `checked` plan may build beyond the case's limits."""
        return [*self._outage_notes(problem.conditions, checked), *self._stage_notes(problem)]

    def _positions(self, case: Case) -> tuple[int, ...]:
        if self.outages is None:
            return ()
        if isinstance(self.outages, str):  # "all"
            return tuple(range(len(case.corridors)))
        if isinstance(self.outages, PathLike):
            return tuple(sorted(set(formats.read_outages(self.outages, case))))
        ids = by_corridor(case, dict.fromkeys(self.outages), "the list of outages")
        return tuple(c for c, corridor in enumerate(case.corridors) if corridor.id in ids)

    def _check_stages(self, problem: Problem) -> None:
        name, years = problem.case.name, problem.conditions.years
        factors, rate = problem.objective.stage_factors, problem.objective.discount_rate
        if years == (None,) and (factors or self.discount_rate is not None):
            what = "stage factors are" if factors else "a discount rate is"
            raise InputError(f"{what} for a case with years, and {name} has none: {_NO_YEARS}")
        if factors and len(factors) != len(years):
            raise InputError(
                f"{name} needs one stage factor for each of its years ({listed(years)}): "
                f"that is {len(years)}, not {len(factors)}"
            )
        if not problem.factors[-1]:
            raise InputError(
                f"at a discount rate of {rate:g}, a cost in {years[-1]} would "
                "count for nothing; give a lower rate (0.1 is 10 %)"
            )

    def _outage_notes(self, conditions: Conditions, checked: Schedule | None) -> list[str]:
        if self.outages is None:
            return []
        case, rating = conditions.case, conditions.emergency_rating
        every, count = self.outages == "all", len(conditions.outages)
        where = f"the {count:,} listed corridors" if count != 1 else "the listed corridor"
        dispatch = "stays as it was (preventive)" if conditions.preventive else "may change"
        limits = f"are multiplied by {rating:g}" if rating != 1 else "stay as they are"
        kept = "Generators and DC lines" if case.dc_lines else "Generators"
        notes = [
            f"Any one circuit, old or new, of {'any corridor' if every else where} may be lost "
            f"with no load shed. After an outage the dispatch {dispatch}, and ratings and angle "
            f"limits {limits}. {kept} are never lost."
        ]
        empty = [c for c in _never_built(conditions) if not (checked and checked[-1][c])]
        if empty and not every:
            names = [f"{case.corridors[c].id} ({case.corridors[c].ends})" for c in empty]
            notes.append(
                f"The outage of corridor {listed(names)} asks nothing: no circuit is there, and "
                "none may be built."
            )
        if isinstance(self.outages, Path):
            notes += formats.outage_notes(self.outages, case)
        return [*notes, *case.outage_notes]

    def _stage_notes(self, problem: Problem) -> list[str]:
        years, objective = problem.conditions.years, problem.objective
        if len(years) == 1 and not objective.stage_factors:
            idle = f"The discount rate has no effect: {years[0]} is the only year."
            return [] if self.discount_rate is None else [idle]
        source = "by the given factors"
        if not objective.stage_factors:
            source = f"at a discount rate of {100 * objective.discount_rate:g}% a year"
            if self.discount_rate is None:
                source += " (the default: --discount-rate sets it)"
        pairs = zip(problem.factors, years, strict=True)
        counts = listed([f"{factor:.4g} in {year}" for factor, year in pairs])
        return [f"The cost is the present cost, {source}. A unit of cost counts for {counts}."]


def _never_built(conditions: Conditions) -> list[int]:
    corridors = conditions.case.corridors
    return [c for c in conditions.outages if not corridors[c].existing + corridors[c].max_new]


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < inf


def _checked_outages(outages: Any) -> str | Path | tuple[str, ...] | None:
    if outages is None:
        return None
    if isinstance(outages, str) and outages.lower() == "all":
        return "all"
    if isinstance(outages, str | PathLike) and outages:
        return Path(outages)
    if isinstance(outages, str | bytes | Mapping) or not isinstance(outages, Iterable):
        raise InputError(f'outages takes "all", a file or a list of corridor ids, not {outages!r}')
    if not (ids := tuple(map(str, outages))):
        raise InputError("the list of outages is empty; for no outages, leave it out")
    return ids


def _checked_factors(given: Any) -> tuple[float, ...] | None:
    if given is None:
        return None
    try:
        factors = [*map(float, given.split(","))] if isinstance(given, str) else list(given)
    except (TypeError, ValueError):
        factors = []
    if not factors or isinstance(given, Mapping) or not all(_is_number(f) for f in factors):
        raise InputError(
            f"stage factors are numbers, one for each year, such as 1,0.729,0.478; "
            f"not {quoted(given)}"
        )
    if min(factors) <= 0:
        raise InputError(f"a stage factor must be above 0, not {min(factors):g}")
    for earlier, later in pairwise(factors):
        if later > earlier:
            raise InputError(f"stage factors must never rise, but {later:g} follows {earlier:g}")
    return tuple(map(float, factors))
