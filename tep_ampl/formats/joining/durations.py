"""The hours of a year that each scenario stands for."""

from tep_ampl.formats.cells import is_blank, read_year
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.joining.tags import Tag
from tep_ampl.formats.joining.values import Values
from tep_ampl.formats.study_schema import HOURS, Duration
from tep_ampl.network.validation import Faults, warn


def take_durations(table: Table, values: Values) -> list[tuple[Duration, str]]:
    """Take out the rows that give a scenario's hours, and no bus or power."""
    if HOURS not in table or not table.key_at:
        return []
    others = [found.at for found in table.used if found.heading.column is not HOURS]
    found, kept = [], []
    for row, hours in zip(table.rows, values.numbers(table, table[HOURS], True), strict=True):
        if isinstance(hours, float) and all(is_blank(row.shown(at)) for at in others):
            name = " ".join(filter(None, (table.text(row, at) for at in table.scenario_at)))
            year = None if table.year_at is None else read_year(table.text(row, table.year_at))
            found.append((Duration(hours, name, year), table.place_of(row)))
        else:
            kept.append(row)
    table.rows = kept
    return found


def hours_by_snapshot(
    durations: list[tuple[Duration, str]], snapshots: list[Tag], faults: Faults
) -> dict[Tag, float]:
    """A year's or a scenario's hours hold for each snapshot within it."""
    given: dict[Tag, tuple[float, str]] = {}
    known = {wider for tag in snapshots for wider in tag.within} if durations else set()
    for (hours, scenario, year), place in durations:
        first, where = given.setdefault(tag := Tag(scenario, year), (hours, place))
        if hours != first:
            rule = f"hours is {hours:g} here, and {first:g} at {where}"
            faults.about(HOURS.key).add(place, rule)
        elif tag not in known:
            warn(place, f"its hours are not read, since no load or generation is for {tag}")
    return {tag: given[wider][0] for tag in snapshots for wider in tag.within if wider in given}
