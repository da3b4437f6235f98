"""Time the check of every single outage on a real grid whose dispatch is fixed.

python -m benchmarks.outages pglib-opf case2383wp_k*1
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

from benchmarks import pglib
from tep_ampl import check
from tep_ampl.network.case import Case


def with_fixed_dispatch(case: Case) -> Case:
    """Every generator is held where the DC check of the whole grid puts it."""
    pairs = zip(case.buses, check(case).buses["generation_mw"].tolist(), strict=True)
    return replace(case, buses=tuple(b._replace(gen_min_mw=mw, gen_max_mw=mw) for b, mw in pairs))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.outages", description=__doc__)
    parser.add_argument("pglib", type=Path, help="a folder with the files of pglib-opf")
    parser.add_argument("case")
    args = parser.parse_args()
    case = with_fixed_dispatch(pglib.grown(args.case, args.pglib))
    began = time.monotonic()
    passes = check(case, outages="all").conditions["passes"]
    seconds = time.monotonic() - began
    print(f"{len(passes):,} conditions in {seconds:.1f} s; {(~passes).sum():,} of them fail")


if __name__ == "__main__":
    main()
