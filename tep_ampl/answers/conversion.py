"""A case written out with a user's plan built: whole, or in one year and scenario."""

from collections import defaultdict
from numbers import Integral
from typing import Any

from tep_ampl import formats
from tep_ampl.answers.given_plans import schedule_of
from tep_ampl.answers.reasons import additions
from tep_ampl.errors import InputError
from tep_ampl.formats.text import Source
from tep_ampl.network.case import Case
from tep_ampl.problem.conditions import Conditions, Schedule
from tep_ampl.problem.extract import case_to_write


def write_built(
    case: Case, path: Source, plan: Any, year: int | None, scenario: str | None
) -> Case:
    """Write the case with a plan built, and return what was written."""
    if isinstance(year, bool) or not isinstance(year, Integral | None):
        raise InputError(f"the year must be a whole number, not {year!r}")
    conditions = Conditions(case)
    schedule = None if plan is None else schedule_of(conditions, plan)
    built = case_to_write(case, schedule, year, None if scenario is None else str(scenario))
    formats.write_case(
        built, path, _additions(conditions, schedule, year, built) if schedule else None
    )
    return built


def _additions(
    conditions: Conditions, schedule: Schedule, year: int | None, built: Case
) -> dict[str, dict[int | None, float]]:
    """What the plan has added by a year, under the ids that its circuits have in `built`."""
    years, own = conditions.years, [corridor.id for corridor in conditions.case.corridors]
    # Beside circuits that may leave, the new ones are a corridor of their own, such as b7_new.
    apart = {name.rpartition("_new")[0]: name for name in {c.id for c in built.corridors} - {*own}}
    found: dict[str, dict[int | None, float]] = defaultdict(dict)
    for (stage, c), count in additions(schedule).items():
        if year is None or stage <= years.index(year):
            found[apart.get(own[c], own[c])][years[stage]] = count
    return dict(found)
