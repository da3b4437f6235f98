"""A case's own names for its buses, where it has any."""

from collections import Counter
from dataclasses import replace

from tep_ampl.network.case import Case
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.report.sheet import Sheet

BUS_NAMES = "Bus names"


def bus_names(case: Case) -> dict[str, str]:
    """Each bus's name by its label, unless the name only repeats the label."""
    labels = {bus.label for bus in case.buses}
    named = ((site.bus, " ".join(site.name.split())) for site in case.sites)
    return {bus: name for bus, name in named if bus in labels and name not in ("", bus)}


def routes(case: Case) -> list[str]:
    """Each corridor by its ends, as in 3-5 or Salto – Areia, and by its id if another has those."""
    names, found = bus_names(case), []
    links = {line.id for line in case.dc_lines if line.max_new}
    for corridor in case.corridors:
        ends = [names.get(bus, bus) for bus in (corridor.from_bus, corridor.to_bus)]
        route = ("-" if all(map(str.isdigit, ends)) else " – ").join(ends)
        found.append(f"{route} DC" if corridor.id in links else route)
    times = Counter(found)
    pairs = zip(found, case.corridors, strict=True)
    return [name if times[name] == 1 else f"{name} [{c.id}]" for name, c in pairs]


class ConditionNames:
    """Names of conditions and corridors that are short enough for a table's cell."""

    def __init__(self, conditions: Conditions) -> None:
        self.conditions, self.routes = conditions, routes(conditions.case)

    def route(self, corridor: int | None) -> str | None:
        return None if corridor is None else self.routes[corridor]

    def outage(self, lost: int | None) -> str | None:
        """The corridor that has a circuit out, or the name of a contingency."""
        if lost is not None and lost >= len(self.routes):
            return self.conditions.contingency(lost).name
        return self.route(lost)

    def brief(self, condition: Condition, known_stage: int | None = None) -> str:
        """Such as "2030, dry, 2-6 out". A `known_stage` is named only if nothing else is."""
        snapshot = self.conditions.snapshots[condition.snapshot]
        year, words = snapshot.year, [snapshot.scenario] if snapshot.scenario else []
        if self.conditions.losable:
            lost = self.outage(condition.lost)
            words.append(f"{lost} out" if lost else "no outage")
        if year is not None and (snapshot.stage != known_stage or not words):
            words.insert(0, str(year) if words else f"the load of {year}")
        return ", ".join(words)


def with_names(sheet: Sheet, case: Case, last: bool = True) -> Sheet:
    """The sheet with a column of bus names. The labels stay, since files are read by them."""
    names, table = bus_names(case), sheet.table
    if names and "From" in table:
        pairs = zip(table["From"], table["To"], strict=True)
        both = [f"{names.get(i, i)} – {names.get(j, j)}" for i, j in pairs]
        table = table.copy()
        table.insert(len(table.columns) if last else list(table).index("To") + 1, BUS_NAMES, both)
    elif names and "Bus" in table:
        table = table.assign(Name=[names.get(bus) for bus in table["Bus"]])
    return replace(sheet, table=table)


def by_name(sheet: Sheet, case: Case) -> Sheet:
    """For the terminal, which has no room for more columns: each name stands by its label."""
    full = {bus: f"{name} ({bus})" for bus, name in bus_names(case).items()}
    columns = [column for column in ("From", "To", "Bus") if column in sheet.table]
    named = {column: [full.get(bus, bus) for bus in sheet.table[column]] for column in columns}
    return replace(sheet, table=sheet.table.assign(**named))
