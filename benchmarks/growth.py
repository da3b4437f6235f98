"""How reading, translating and checking grow with the grid: python -m benchmarks.growth"""

import tempfile
from collections.abc import Callable
from pathlib import Path
from timeit import repeat

import pandas as pd

from benchmarks.cases import synthetic
from tep_ampl import read_case, write_case
from tep_ampl.engines.matrix import translate
from tep_ampl.evaluation.powerflow import check_plan
from tep_ampl.problem import Problem
from tep_ampl.search.bounds.hull import Hull

_SIZES = (250, 500, 1000, 2000, 4000)


def _seconds(job: Callable[[], object]) -> float:
    return min(repeat(job, number=1, repeat=3))


def _measure(buses: int, folder: Path) -> dict[str, float]:
    case = synthetic(buses)
    hull, plan = Hull.of(Problem.of(case)), (1,) * len(case.corridors)
    write_case(case, folder / "case.dat")
    write_case(case, folder / "case.xlsx")
    return {
        "Buses": buses,
        "Read .dat": _seconds(lambda: read_case(folder / "case.dat")),
        "Read .xlsx": _seconds(lambda: read_case(folder / "case.xlsx")),
        "Translate": _seconds(lambda: translate(hull.instance(hull.ranges()))),
        "DC check": _seconds(lambda: check_plan(case, plan)),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [_measure(buses, Path(folder)) for buses in _SIZES]
    print(pd.DataFrame(rows).round(2).to_markdown(index=False))


if __name__ == "__main__":
    main()
