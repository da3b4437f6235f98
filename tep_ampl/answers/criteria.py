"""What a user asks a plan to withstand, and how later costs count."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from tep_ampl import formats
from tep_ampl.answers.limits import by_corridor
from tep_ampl.answers.study_notes import outage_notes, study_notes
from tep_ampl.answers.valuation import (
    currency_per_cost_unit,
    operation_notes,
    require_operating_data,
)
from tep_ampl.errors import InputError
from tep_ampl.network.case import Case
from tep_ampl.network.changes import with_link_corridors
from tep_ampl.network.set_aside import refuse_set_aside
from tep_ampl.network.validation import listed, quoted
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import MOST_CONDITIONS, MOST_SNAPSHOTS, Conditions, Schedule
from tep_ampl.problem.objective import DEFAULT_DISCOUNT_RATE, DEFAULT_HORIZON, Objective
from tep_ampl.problem.secure_hours import ALL_UP_TO, DEFAULT_COUNT, extreme_hours
from tep_ampl.problem.service import Contingency
from tep_ampl.runtime.options import OBJECTIVES, one_of

Outages: TypeAlias = str | PathLike[str] | Iterable[Any] | None  # "all", a file, or corridor ids
StageFactors: TypeAlias = str | Iterable[float] | None
SecureHours: TypeAlias = int | str | Iterable[Any] | None  # a count, "all", or scenarios' names

_LONGEST_HORIZON = 1_000
_NO_YEARS = "give it a scenarios table with a year column, or bus columns such as Load 2030"


@dataclass(frozen=True)
class Criteria:
    """The options on outages, losses and costs. Making one checks all that needs no case."""

    outages: Outages = None
    emergency_rating: float | str = 1.0  # a factor, or "case" for each corridor's own
    preventive: bool = False
    discount_rate: float | None = None
    stage_factors: StageFactors = None
    objective: str = "investment"
    horizon: int | None = None
    shed_price: float | None = None
    losses: bool = False
    secure_hours: SecureHours = None

    def __post_init__(self) -> None:
        # As tuples, since an iterator can be read only once.
        object.__setattr__(self, "outages", _checked_outages(self.outages))
        object.__setattr__(self, "stage_factors", _checked_factors(self.stage_factors))
        rating, rate = self.emergency_rating, self.discount_rate
        if not (rating == "case" or (_is_number(rating) and float(rating) >= 1)):
            raise InputError(
                "the emergency rating must be a factor of 1 or more (1.2 is 120 %), or case for "
                f"each corridor's own; not {rating!r}"
            )
        for name in "preventive", "losses":
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}")
        object.__setattr__(self, "secure_hours", _checked_secure_hours(self.secure_hours))
        if self.outages is None and self.secure_hours is not None:
            raise InputError("secure hours are those that have the outages: give --outages too")
        if self.preventive and self.losses:
            raise InputError(
                "an outage changes the losses, so the dispatch can't stay as it was: give "
                "--preventive or --losses, not both"
            )
        self._check_objective()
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

    def _check_objective(self) -> None:
        one_of("the objective", self.objective, OBJECTIVES)
        horizon, price = self.horizon, self.shed_price
        for flag, value in ("--horizon", horizon), ("--shed-price", price):
            if value is not None and self.objective != "total":
                raise InputError(f"{flag} is for the cost of operation: give --objective total too")
        if horizon is not None and not (_is_count(horizon) and horizon <= _LONGEST_HORIZON):
            raise InputError(
                f"the horizon must be a whole number of years from 1 to {_LONGEST_HORIZON}, "
                f"not {horizon!r}"
            )
        if price is not None and not (_is_number(price) and price > 0):
            raise InputError(f"the shed price must be a number above 0, per MWh, not {price!r}")
        if self.objective == "total" and self.stage_factors is not None:
            raise InputError(
                "--objective total discounts every year of operation, which stage factors can't: "
                "give --discount-rate"
            )

    @property
    def files(self) -> list[Path]:
        """The files that it reads, which no output may replace."""
        return [self.outages] if isinstance(self.outages, Path) else []

    def problem(self, case: Case) -> Problem:
        case, own_ratings = with_link_corridors(case), self.emergency_rating == "case"
        if self.losses:
            case = replace(case, lossy=True)
        self._require_data(case)
        singles, others = self._contingencies(case)
        conditions = Conditions(
            case, singles, 1.0 if own_ratings else float(self.emergency_rating),
            bool(self.preventive), others, own_ratings, sheds=self.shed_price is not None,
        )  # fmt: skip
        if (secure := self._secure(conditions)) is not None:
            conditions = replace(conditions, secure=secure)
        problem = Problem(conditions, self._objective(case))
        self._check_stages(problem)
        _check_size(conditions)
        if problem.objective.total:
            require_operating_data(problem)
        return problem

    def notes(self, problem: Problem, checked: Schedule | None = None) -> list[str]:
        """What was required and assumed. A `checked` plan may build beyond the case's limits."""
        return [
            *self._outage_notes(problem.conditions, checked),
            *self._stage_notes(problem),
            *operation_notes(problem),
            *study_notes(problem),
        ]

    def _require_data(self, case: Case) -> None:
        flags = {
            "--losses": self.losses,
            "--emergency-rating case": self.emergency_rating == "case",
            "--objective total": self.objective == "total",
        }
        refuse_set_aside(case, (flag for flag, given in flags.items() if given))
        if self.losses and not any(case.loss_factors):
            raise InputError(
                f"{case.name}: --losses needs the circuits' resistances, and the case has none. "
                "Give its corridors the column r_pu."
            )
        if self.emergency_rating == "case" and not case.emergency_ratings:
            raise InputError(
                f"{case.name}: --emergency-rating case needs each corridor's own, and the case has "
                "none. Give its corridors the column emergency_mw, or give a factor such as 1.2."
            )

    def _objective(self, case: Case) -> Objective:
        rate = DEFAULT_DISCOUNT_RATE if self.discount_rate is None else float(self.discount_rate)
        if self.objective != "total":
            return Objective(rate, _checked_factors(self.stage_factors))
        price = None if self.shed_price is None else float(self.shed_price)
        horizon = int(self.horizon or DEFAULT_HORIZON)
        return Objective(rate, None, True, horizon, price, currency_per_cost_unit(case))

    def _contingencies(self, case: Case) -> tuple[tuple[int, ...], tuple[Contingency, ...]]:
        """The corridors that may lose one circuit, and all other contingencies."""
        if self.outages is None:
            return (), ()
        links = {line.id: d for d, line in enumerate(case.dc_lines) if line.max_new}
        if isinstance(self.outages, str):  # "all"
            return tuple(c for c, each in enumerate(case.corridors) if each.id not in links), ()
        if isinstance(self.outages, PathLike):
            given = formats.read_contingencies(self.outages, case)
        else:
            ids = by_corridor(case, dict.fromkeys(self.outages), "the list of outages")
            given = tuple(
                Contingency(each.id, dc_lines=((links[each.id], 1),))
                if each.id in links
                else Contingency("", ((c, 1),))
                for c, each in enumerate(case.corridors)
                if each.id in ids
            )
        singles = {lost.circuits[0][0] for lost in given if lost.single}
        return tuple(sorted(singles)), tuple(lost for lost in given if not lost.single)

    def _secure(self, conditions: Conditions) -> tuple[int, ...] | None:
        """The snapshots that have the outages, unless all do."""
        asked, profiles = self.secure_hours, conditions.case.profiles
        if asked is None and self.outages and profiles and len(profiles.scenarios) > ALL_UP_TO:
            asked = DEFAULT_COUNT
        if asked is None or isinstance(asked, str):  # "all"
            return None
        if isinstance(asked, int):
            chosen = extreme_hours(conditions.scenarios, asked)
        else:
            names = set(asked)
            if unknown := names - {snapshot.scenario for snapshot in conditions.snapshots}:
                raise InputError(
                    f"--secure-hours names {listed([quoted(name) for name in sorted(unknown)])}, "
                    f"and {conditions.case.name} has no such scenario"
                )
            chosen = tuple(s.position for s in conditions.snapshots if s.scenario in names)
        return chosen if len(chosen) < len(conditions.snapshots) else None

    def _check_stages(self, problem: Problem) -> None:
        name, years = problem.case.name, problem.conditions.years
        factors, rate = problem.objective.stage_factors, problem.objective.discount_rate
        idle_rate = self.discount_rate is not None and not problem.objective.total
        if years == (None,) and (factors or idle_rate):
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
        case, every = conditions.case, self.outages == "all"
        notes = outage_notes(conditions, every)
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
            return [] if self.discount_rate is None or objective.total else [idle]
        source = "by the given factors"
        if not objective.stage_factors:
            source = f"at a discount rate of {100 * objective.discount_rate:g}% a year"
            if self.discount_rate is None:
                source += " (the default: --discount-rate sets it)"
        pairs = zip(problem.factors, years, strict=True)
        counts = listed([f"{factor:.4g} in {year}" for factor, year in pairs])
        opening = "Costs are present costs," if objective.total else "The cost is the present cost,"
        return [f"{opening} {source}. A unit of cost counts for {counts}."]


def _check_size(conditions: Conditions) -> None:
    name, snapshots = conditions.case.name, len(conditions.snapshots)
    if snapshots > MOST_SNAPSHOTS:
        raise InputError(
            f"the years and scenarios of {name} make {snapshots:,}, and the limit is "
            f"{MOST_SNAPSHOTS:,}. Keep fewer years or scenarios."
        )
    outages = len(conditions.losable) - len(_never_built(conditions))
    secure = snapshots if conditions.secure is None else len(conditions.secure)
    if outages and (count := secure * (1 + outages)) > MOST_CONDITIONS:
        raise InputError(
            f"{name} would have {count:,} conditions, and the limit is {MOST_CONDITIONS:,}: its "
            f"years and scenarios make {secure:,}, each taken whole and with {outages:,} outages. "
            "Choose fewer with --secure-hours N, or list fewer corridors in --outages FILE."
        )


def _never_built(conditions: Conditions) -> list[int]:
    corridors = conditions.case.corridors
    return [c for c in conditions.outages if not corridors[c].existing + corridors[c].max_new]


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < inf


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def _checked_secure_hours(given: Any) -> int | str | tuple[str, ...] | None:
    if isinstance(given, str):
        if given.lower() == "all":
            return "all"
        names = [name.strip() for name in given.split(",") if name.strip()]
        given = int(given) if re.fullmatch(r"[+-]?[0-9]{1,9}", given) else names
    if given is None or _is_count(given):
        return given and int(given)
    if isinstance(given, Iterable) and (scenarios := tuple(map(str, given))):
        return scenarios
    raise InputError(
        f'secure hours are "all", a number from 1, or the names of scenarios; not {given!r}'
    )


def _checked_outages(outages: Any) -> str | Path | tuple[str, ...] | None:
    if outages is None:
        return None
    if isinstance(outages, str) and outages.lower() == "all":
        return "all"
    if isinstance(outages, str | PathLike) and outages:
        return Path(outages)
    if hasattr(outages, "columns"):  # iterating a DataFrame gives its headers
        raise InputError("outages takes a table only as a file: save it with to_csv")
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
