"""What a case was read from, in words."""

from collections.abc import Iterable

from tep_ampl.network.case import Case
from tep_ampl.network.extras import MAY_MATTER, SEE_MAPPING, TableRead
from tep_ampl.network.validation import listed
from tep_ampl.problem.conditions import Conditions
from tep_ampl.report.wording import counted, megawatts


def what_was_read(case: Case) -> str:
    """The case's totals, then a line for each table that was used and each that was not."""
    tables = sorted(case.tables_read, key=lambda table: not table.role)
    return "\n".join([f"Read {case.name}: {totals(case)}", *map(_table_line, tables)])


def caveat(notes: Iterable[str]) -> str:
    """What a status must add if some data was not read, or was read by a guess; else nothing."""
    count = sum(MAY_MATTER in note or SEE_MAPPING in note for note in notes)
    return f". Some data is UNREAD or assumed ({counted(count, 'note')})." if count else ""


def totals(case: Case) -> str:
    buses, corridors = case.buses, case.corridors
    snapshots = [snapshot.case.buses for snapshot in Conditions(case).snapshots]
    load = [sum(bus.demand_mw for bus in each) for each in snapshots]
    generation = max(sum(bus.gen_max_mw for bus in each) for each in snapshots)
    parts = [
        f"{len(buses):,} {'bus' if len(buses) == 1 else 'buses'}",
        f"{' to '.join(dict.fromkeys(map(megawatts, (min(load), max(load)))))} of load",
        f"up to {megawatts(generation)} of generation",
        counted(sum(c.existing for c in corridors), "existing circuit"),
        *([counted(len(case.dc_lines), "DC line")] if case.dc_lines else []),
    ]
    candidates = sum(c.max_new > 0 for c in corridors)
    last = f"candidates on {counted(candidates, 'corridor')}" if candidates else "no candidates"
    return f"{', '.join(parts)}, and {last}.{_years_and_scenarios(case)}"


def _years_and_scenarios(case: Case) -> str:
    years = sorted({row.year for row in case.scenarios if row.year is not None})
    names = list(dict.fromkeys(row.scenario for row in case.scenarios if row.scenario))
    parts = [
        f"{counted(len(found), kind)} ({listed(found)})"
        for kind, found in (("year", years), ("scenario", names))
        if found
    ]
    return f" It has {' and '.join(parts)}." if parts else ""


def _table_line(table: TableRead) -> str:
    details = f" ({table.columns})" if table.columns else ""
    return f"  {table.place}: {table.role or 'NOT USED'}, {counted(table.rows, 'row')}{details}"
