"""Run solvers side by side, one at a time, each as a whole process from a cold start.

python -m benchmarks --pglib pglib-opf --methods dc reduced
python -m benchmarks --cases south46 --outages all --methods dc disjunctive
python -m benchmarks --cases south46 --methods dc opentepes --opentepes-python PEER/bin/python
python -m benchmarks --cases ./year --objective total --shed-price 3000 --methods dc pypsa
"""

import argparse
import json
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from benchmarks import cases, pglib, progress
from tep_ampl import check, read_case, write_case
from tep_ampl.network.case import Case

METHODS = ("dc", "disjunctive", "reduced", "cycles", "opentepes")
_CRITERIA = {
    "outages": str, "stage_factors": str, "objective": str, "discount_rate": float,
    "shed_price": float,
}  # fmt: skip
_LOG, _ANSWER = "progress.log", "answer.json"
_SAMPLE_SECONDS = 0.25
_KILL_AFTER = 3  # times the limit, and a minute


def main() -> None:
    args = _arguments()
    methods = [m for m in args.methods if m != "opentepes" or args.opentepes_python]
    if len(methods) < len(args.methods):
        print("openTEPES is left out: give --opentepes-python", file=sys.stderr)
    rows: list[dict[str, Any]] = []
    steps: list[dict[str, Any]] = []
    args.out.parent.mkdir(parents=True, exist_ok=True)
    for name in args.cases or (*(pglib.GRIDS if args.pglib else ()), *cases.ALL):
        case = _case(name, args.pglib)
        with tempfile.TemporaryDirectory() as folder:
            write_case(case, Path(folder, "case"))
            if args.scenarios:
                shutil.copy(args.scenarios, Path(folder, "case", "scenarios.csv"))
                case = read_case(Path(folder, "case"))
            for method in methods:
                for seed in args.seeds:
                    row = {"case": name, "method": method, "seed": seed}
                    rows.append(row | _measure(case, Path(folder), method, seed, args))
                    plan = args.out.with_name(f"{args.out.stem}-{len(rows)}.json")
                    shutil.copy(Path(folder, _ANSWER), plan)  # for the table's row of that number
                    log = Path(folder, _LOG).read_text(encoding="utf-8", errors="replace")
                    last = {key: rows[-1][key] for key in ("seconds", "cost", "bound")}
                    steps += [row | step for step in (*progress.logged_steps(log), last)]
                    print(rows[-1], file=sys.stderr, flush=True)
                    pd.DataFrame(rows).to_csv(args.out, index=False)
    pd.DataFrame(steps).to_csv(args.out.with_stem(f"{args.out.stem}-progress"), index=False)
    progress.plot(pd.DataFrame(steps), args.out.with_suffix(".png"))
    figures = ["proven", "seconds", "cost", "bound", "peak_mb"]
    summary = pd.DataFrame(rows).groupby(["case", "method"], sort=False)[figures]
    table = summary.agg(dict.fromkeys(figures, "median") | {"proven": "sum"})
    print(table.reset_index().to_markdown(index=False, floatfmt=",.10g"))


def _case(name: str, grids: Path | None) -> Case:
    if Path(name).name != name:  # a path
        return read_case(name)
    if not name.startswith("case"):
        return cases.build(name)
    if not grids:
        raise SystemExit(f"{name} needs --pglib")
    return pglib.grown(name, grids)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--pglib", type=Path, help="a folder with the files of pglib-opf")
    parser.add_argument("--cases", nargs="+", help="names, or paths such as ./mine (default: all)")
    parser.add_argument("--methods", nargs="+", default=METHODS, choices=(*METHODS, "pypsa"))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--threads", type=int, default=2)
    for name, kind in _CRITERIA.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=kind, help="as for tep solve")
    parser.add_argument("--losses", action="store_true", help="as for tep solve")
    parser.add_argument("--scenarios", type=Path, help="a scenarios.csv to add to each case")
    parser.add_argument("--opentepes-python", help="a Python that has openTEPES and highspy")
    parser.add_argument("--out", type=Path, default=Path("results/benchmark.csv"))
    return parser.parse_args()


def _measure(
    case: Case, folder: Path, method: str, seed: int, args: argparse.Namespace
) -> dict[str, Any]:
    criteria = {name: getattr(args, name) for name in _CRITERIA if getattr(args, name)}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in criteria.items()]
    if args.losses:
        flags.append("--losses")
    if method == "pypsa":
        command = [sys.executable, "-m", "benchmarks.run_pypsa", folder / "case", *flags]
    elif method == "opentepes":
        command = [
            args.opentepes_python,
            Path(__file__).with_name("run_opentepes.py"),
            folder / "case",
        ]
    else:
        command = [sys.executable, "-m", "tep_ampl", "solve", folder / "case", "--json"]
        command += ["--model", method, *flags]
    command += ["--time-limit", args.time_limit, "--threads", args.threads, "--seed", seed]
    output = folder / _ANSWER
    with output.open("wb") as stream, (folder / _LOG).open("wb") as log:
        began, peak = time.monotonic(), 0
        process = psutil.Popen(list(map(str, command)), stdout=stream, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):  # TimeoutExpired is one, as is a child that just ended
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                if time.monotonic() - began > _KILL_AFTER * args.time_limit + 60:
                    process.kill()
                process.wait(_SAMPLE_SECONDS)
        seconds = time.monotonic() - began
    try:
        answer = json.loads(output.read_text(encoding="utf-8").splitlines()[-1])
    except (ValueError, IndexError):
        answer = {"status": "failed", "bound": None}
    output.write_text(json.dumps(answer), encoding="utf-8")  # without what a peer's solver printed
    has_plan = answer["status"] in ("optimal", "feasible")
    checked = check(case, output, losses=args.losses, **criteria) if has_plan else None
    works = bool(checked and checked.dc_feasible)
    return {
        "status": answer["status"],
        "proven": works and answer["status"] == "optimal",
        "seconds": round(seconds, 2),
        "cost": checked.cost if checked and works else float("nan"),
        "bound": float("nan") if answer["bound"] is None else round(answer["bound"], 2),
        "peak_mb": round(peak / 2**20),
    }


if __name__ == "__main__":
    main()
