"""Cases with a year of hours, made from one that has them.

python -m benchmarks.hours YEAR pglib-opf OUT writes these folders into OUT:

    hours-10x      the year ten times over, each copy disturbed by 2 % and with a tenth of the hours
    case500-year   pglib's 500-bus grid at 1.5 times its load, with its own prices. Each third of
                   its buses follows one of the year's load profiles, and every corridor may take
                   two more circuits.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from tep_ampl import Case, read_case, write_case
from tep_ampl.network.changes import grown, reinforced, without_minimums
from tep_ampl.network.operating_data import LoadProfile, Profiles

_COPIES, _NOISE = 10, 0.02
_GROWTH = 1.5


def repeated(year: Case) -> Case:
    assert (own := year.profiles)
    factors = np.tile(own.factors, (_COPIES, 1))
    factors *= np.random.default_rng(0).uniform(1 - _NOISE, 1 + _NOISE, factors.shape)
    names = [f"{name} {copy}" for copy in range(_COPIES) for name in own.scenarios]
    hours = np.full(len(names), 1 / _COPIES)
    return replace(year, profiles=Profiles(names, hours, own.names, factors.round(3)))


def with_load_profiles(grid: Case, year: Case) -> Case:
    assert (own := year.profiles)
    names = sorted({load.profile for load in year.load_profiles})
    factors = own.factors[:, [own.names.index(name) for name in names]]
    loads = tuple(
        LoadProfile(bus.label, names[len(names) * b // len(grid.buses)])
        for b, bus in enumerate(grid.buses)
        if bus.demand_mw
    )
    grid = reinforced(without_minimums(grown(grid, _GROWTH)), 2)
    profiles = Profiles(own.scenarios, own.hours, names, factors)
    return replace(grid, profiles=profiles, load_profiles=loads, ac=None)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.hours", description=__doc__)
    for name in "year", "pglib", "out":
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    year, grid = read_case(args.year), read_case(next(args.pglib.glob("*case500_goc.m*")))
    args.out.mkdir(parents=True, exist_ok=True)
    write_case(repeated(year), args.out / "hours-10x")
    write_case(with_load_profiles(grid, year), args.out / "case500-year")


if __name__ == "__main__":
    main()
