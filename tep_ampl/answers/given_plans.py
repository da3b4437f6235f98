"""A plan as a user gives it: a file, a mapping or a table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import inf
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from tep_ampl import formats
from tep_ampl.answers.limits import by_corridor
from tep_ampl.errors import InputError
from tep_ampl.formats.run_record import read_status
from tep_ampl.network.case import Case, Plan
from tep_ampl.network.changes import with_link_corridors
from tep_ampl.network.validation import listed, warn
from tep_ampl.problem.conditions import Conditions, Schedule


def whole_plan(case: Case, plan: Any) -> Plan:
    """The circuits that a user's plan adds to each corridor, in all its years together.

    The candidate DC lines follow the corridors.
    """
    case = with_link_corridors(case)
    if isinstance(plan, str | PathLike):
        with _saying_if_empty(Path(plan)):
            return formats.read_plan(plan, case)
    return _total(case, list(_by_year(case, plan).values()))


def schedule_of(conditions: Conditions, plan: Any) -> Schedule:
    """The circuits that a user's plan has by each stage. Those with no year go in the first."""
    if isinstance(plan, str | PathLike):
        with _saying_if_empty(Path(plan)):
            return formats.read_schedule(plan, conditions)
    case, years = conditions.case, conditions.years
    built = _by_year(case, plan)
    if years == (None,):
        if any(year is not None for year in built):
            warn("the plan", f"its years were ignored, since {case.name} has none")
        return (_total(case, list(built.values())),)
    if unknown := [year for year in built if year is not None and year not in years]:
        raise InputError(
            f"the plan builds in {listed(unknown)}, but the years of {case.name} are "
            f"{listed(years)}"
        )
    return tuple(
        _total(case, [built.get(year, {}) for year in (None, *years[: stage + 1])])
        for stage in range(len(years))
    )


@contextmanager
def _saying_if_empty(path: Path) -> Iterator[None]:
    """The workbook of an infeasible case has no sheet Plan, and its others are not at fault."""
    try:
        yield
    except InputError:
        if read_status(path) == "infeasible":
            raise InputError(f"{path}: holds no plan, since its status is infeasible") from None
        raise


def _by_year(case: Case, plan: Any) -> dict[Any, dict[str, float]]:
    """The circuits added, by year and corridor id. The year is None if the plan has none."""
    years: dict[Any, Any] = {None: {} if plan is None else plan}
    if {"corridor", "added"} <= set(getattr(plan, "columns", ())):
        years = _table_by_year(plan)
    elif not isinstance(years[None], Mapping):
        raise InputError(
            "a plan is a file, a mapping from corridor ids to circuits added, or a table with "
            "the columns corridor and added"
        )
    years = {year: by_corridor(case, added, "the plan") for year, added in years.items()}
    for corridor, count in (pair for added in years.values() for pair in added.items()):
        if not (isinstance(count, Real) and 0 <= float(count) < inf):
            raise InputError(f"the plan adds {count!r} to corridor {corridor}; give 0 or more")
    return years


def _table_by_year(table: Any) -> dict[Any, dict[str, Any]]:
    dated = "year" in table.columns and table["year"].notna().any()
    years = [*map(_year, table["year"])] if dated else [None] * len(table)
    found: dict[Any, dict[str, Any]] = defaultdict(dict)
    for year, corridor, count in zip(
        years, table["corridor"].astype(str), table["added"], strict=True
    ):
        if corridor in found[year]:
            when = f" for {year}" if dated else ""
            raise InputError(f"the plan lists corridor {corridor} more than once{when}")
        found[year][corridor] = count
    return found


def _year(value: Any) -> int:
    try:
        if (year := float(value)).is_integer():
            return int(year)
    except (TypeError, ValueError):
        pass
    raise InputError(f"each row of the plan needs a whole number as its year, not {value!r}")


def _total(case: Case, parts: list[dict[str, float]]) -> Plan:
    counts = (float(sum(part.get(c.id, 0) for part in parts)) for c in case.corridors)
    return tuple(int(count) if count.is_integer() else count for count in counts)
