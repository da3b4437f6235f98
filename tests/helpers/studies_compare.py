"""The package's answers beside brute force. Each comparison yields a sentence for each difference.

As a script, it sweeps the seeds of one kind of study and prints only those:

    python tests/helpers/studies_compare.py mixed 0 100 --what solve,check --model reduced
"""

import argparse
import sys
import traceback
from contextlib import redirect_stdout
from io import StringIO
from math import isclose
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from glpk_alone import glpk_optimum
from studies import BruteForce
from studies_features import binding_counts
from studies_random import KINDS, random_study

import tep_ampl
from tep_ampl.cli import main

_RULES = "first year", "exclusive group", "bundle", "budget"
_SECONDS = 30


def same_cost(study, cost, right):
    """A model meets a parabola only within a tolerance, so priced losses get a wider one."""
    if cost is None or right is None:
        return cost is right
    priced_losses = study.options.get("losses") and study.options.get("objective") == "total"
    return isclose(cost, right, rel_tol=1e-4 if priced_losses else 1e-6, abs_tol=1e-6)


def solve_differences(study, folder, **options):
    force = BruteForce(study)
    right, schedule = force.optimum()
    keywords = {"threads": 1, "time_limit": _SECONDS} | study.keywords(folder) | options
    result = tep_ampl.solve(study.case, **keywords)
    status = "infeasible" if right is None else "optimal"
    if result.status != status or not same_cost(study, result.cost, right):
        yield f"{result.status} at {result.cost}, but it is {status} at {right} by {schedule}"
    bound = result.bound
    if None not in (bound, right) and bound > right and not same_cost(study, bound, right):
        yield f"the bound {bound} is above the optimum {right}"
    if result.cost is not None:
        built = force.schedule_of(result.plan)
        verdict = force.verdict(built)
        within = all(line in force.timelines(k) for k, line in enumerate(zip(*built, strict=True)))
        works = within and verdict.feasible and not verdict.broken and result.dc_feasible
        if not (works and same_cost(study, result.cost, verdict.cost)):
            yield f"its plan {built} at {result.cost} has {verdict}; within the limits: {within}"


def check_differences(study, folder, plans=5):
    force, keywords = BruteForce(study), study.keywords(folder)
    for schedule in plans_to_check(force, plans):
        right = force.verdict(schedule)
        check = tep_ampl.check(study.case, force.table(schedule), **keywords)
        priced = right.feasible or not force.total
        if check.dc_feasible != right.feasible or (
            priced and not same_cost(study, check.cost, right.cost)
        ):
            yield f"{schedule} gets {check!r}, and not {right}"
        named = {rule for rule in _RULES if any(rule in said for said in check.broken_rules)}
        if named != right.broken:
            yield f"{schedule} breaks {sorted(right.broken)}, but it says {check.broken_rules}"


def plans_to_check(force, count):
    """The optimum, its neighbours, which nearly work, and plans that heed no rule."""
    rng, places = Random(force.case.name), range(len(force.assets))
    choices = [force.timelines(k, dated=False) for k in places]
    best = force.optimum().schedule
    if best:
        yield best
    for turn in range(count - bool(best)):
        lines = [max(rng.choices(choice, k=2)) for choice in choices]
        if best and turn % 2:
            lines = list(zip(*best, strict=True))
            k = rng.choice([k for k in places if choices[k][1:]] or places)
            lines[k] = rng.choice([line for line in choices[k] if line != lines[k]] or choices[k])
        yield tuple(zip(*lines, strict=True))


def export_differences(study, folder, model="reduced"):
    right = BruteForce(study).optimum().cost
    case, out = folder / "case", folder / "out"
    tep_ampl.write_case(study.case, case)
    flags = [*study.flags(folder), "--model", model, "--threads", "1"]
    if code := main(["export", str(case), str(out), *flags]):
        yield f"export exits with {code}"
        return
    cost = glpk_optimum(*out.glob("*.mod"), *out.glob("*.dat"))
    relaxed = study.options.get("losses") and cost is not None and (right is None or cost < right)
    if not (relaxed or same_cost(study, cost, right)):
        yield f"GLPK finds {cost}, and the optimum is {right}"


def _sweep():
    parser = argparse.ArgumentParser(description="Print where the package and brute force differ.")
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("first", type=int)
    parser.add_argument("stop", type=int)
    parser.add_argument("--what", default="solve,check", help="any of solve, check and export")
    parser.add_argument("--model")
    parser.add_argument("--cuts")
    parser.add_argument("--binding", action="store_true", help="count how often features bind")
    given = parser.parse_args()
    seeds = range(given.first, given.stop)
    if given.binding:
        present, binding = binding_counts(given.kind, seeds)
        print(*(f"{name}: {binding[name]} of {n}" for name, n in present.items()), sep="\n")
        return 0
    model = {"model": given.model} if given.model else {}
    comparisons = {
        "solve": lambda *both: solve_differences(*both, cuts=given.cuts, **model),
        "check": check_differences,
        "export": lambda *both: export_differences(*both, **model),
    }
    differs = False
    for seed in seeds:
        study = random_study(given.kind, seed)
        for what in given.what.split(","):
            for line in _lines(comparisons[what], study):
                print(f"{given.kind} {seed} {what}: {line}  {study.options}", flush=True)
                differs = True
    return int(differs)


def _lines(comparison, study):
    with TemporaryDirectory() as folder, redirect_stdout(StringIO()):
        try:
            return list(comparison(study, Path(folder)))
        except Exception as error:  # one crash must not end a sweep
            place = traceback.extract_tb(error.__traceback__)[-1]
            return [f"{error!r} at {place.filename}:{place.lineno}"]


if __name__ == "__main__":
    sys.exit(_sweep())
