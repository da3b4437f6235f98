"""A study of projects on a MATPOWER grid, written as a folder of CSV files and an outage file.

python -m benchmarks.projects RTS_GMLC.m rts --budgets 380 120 120
tep solve rts --outages rts-outages.csv --time-limit 120

Load and generation grow evenly over three stages, and minimum generation is dropped. Each corridor
may gain two circuits at estimated prices, and each line may be reconductored instead or as well.
The outages are those of one circuit, and of both circuits of each double line. An outage that
would cut a bus off is kept, so a plan must give that bus another circuit.
"""

import argparse
import csv
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from tep_ampl import read_case, write_case
from tep_ampl.network.case import Case
from tep_ampl.network.changes import reinforced, without_minimums
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.network.projects import Budget, Project

_YEARS = 2030, 2035, 2040
_UPRATING = 1.7  # of the new conductor's rating, over the old one's
_CONDUCTOR_PRICE = 0.45  # of a new circuit's, for each circuit that it replaces


def study(
    grid: Case, growth: float, budgets: list[float], exclusive: bool = False, seed: int = 0
) -> Case:
    """`growth` is the last stage's load over the grid's. A seed above 0 disturbs the prices."""
    case, random = reinforced(without_minimums(grid), 2), np.random.default_rng(seed)

    def priced(cost: float) -> float:
        return round(cost * (random.lognormal(0, 0.25) if seed else 1), 2)

    corridors = [c._replace(cost=priced(c.cost)) for c in case.corridors]
    projects = []
    for old in (c for c in case.corridors if c.existing and np.isfinite(c.capacity_mw)):
        new = old._replace(
            id=f"{old.id}R", existing=0, max_new=old.existing,
            capacity_mw=round(_UPRATING * old.capacity_mw),
            cost=priced(_CONDUCTOR_PRICE * old.cost),
        )  # fmt: skip
        corridors.append(new)
        group = f"route {old.id}" if exclusive else ""
        projects.append(Project(new.id, group, replaces=old.id))
        projects += [Project(old.id, group)] if exclusive else []
    resistances = case.resistances + tuple(
        row._replace(corridor=f"{row.corridor}R")
        for row in case.resistances
        if any(project.replaces == row.corridor for project in projects)
    )
    factors = np.linspace(1, growth, len(_YEARS) + 1)[1:].tolist()
    rows = (
        ScenarioRow("", year, b.label, round(f * b.demand_mw, 2), round(f * b.gen_max_mw, 2))
        for year, f in zip(_YEARS, factors, strict=True)
        for b in case.buses
    )
    return replace(
        case, corridors=tuple(corridors), projects=tuple(projects), resistances=resistances,
        scenarios=tuple(rows), budgets=tuple(map(Budget, _YEARS, budgets)), ac=None, notes=(),
    )  # fmt: skip


def outage_rows(case: Case) -> list[tuple[str, str, str]]:
    """A tower takes two circuits of its corridor, and both of the conductor that may replace it."""
    rows = [(f"one of {c.id}", c.id, "1") for c in case.corridors]
    beside = defaultdict(list)
    for corridor in case.corridors:
        beside[frozenset((corridor.from_bus, corridor.to_bus))].append(corridor)
    for corridors in beside.values():
        if sum(c.existing for c in corridors) == 2:
            name = f"tower {corridors[0].ends}"
            rows += [(name, c.id, str(c.existing or c.max_new)) for c in corridors]
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.projects", description=__doc__)
    parser.add_argument("grid", type=Path, help="a MATPOWER file")
    parser.add_argument("folder", type=Path, help="the outage file is written beside it")
    parser.add_argument("--growth", type=float, default=1.6)
    parser.add_argument("--budgets", type=float, nargs="*", default=[], help="one for each stage")
    parser.add_argument("--exclusive", action="store_true", help="new circuits or a new conductor")
    parser.add_argument("--seed", type=int, default=0, help="above 0, it disturbs the prices")
    args = parser.parse_args()
    case = study(read_case(args.grid), args.growth, args.budgets, args.exclusive, args.seed)
    write_case(case, args.folder)
    with Path(f"{args.folder}-outages.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("contingency", "corridor", "circuits"), *outage_rows(case)])


if __name__ == "__main__":
    main()
