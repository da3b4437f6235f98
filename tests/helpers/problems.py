"""Seeded small problems of every kind, and Garver's system as a problem."""

import random
from dataclasses import replace
from functools import cache
from itertools import count
from math import inf

import pytest
from conditions import all_schedules, brute_force, random_problem, works

from tep_ampl import Bus, Corridor, read_case
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Conditions

KINDS = (
    "plain", "outages", "preventive", "scenarios", "stages", "outages scenarios stages",
    "preventive scenarios stages",
)  # fmt: skip
each_kind = pytest.mark.parametrize("kind", KINDS)

GARVER = read_case("garver6")
_FIXED_MW = {"1": 50, "3": 165, "6": 545}
GARVER_FIXED = replace(
    GARVER, buses=tuple(b._replace(gen_max_mw=_FIXED_MW.get(b.label, 0)) for b in GARVER.buses)
)
GARVER_BEST = tuple({"3-5": 1, "4-6": 3}.get(c.ends, 0) for c in GARVER.corridors)


def bundled(name):
    return Problem.of(read_case(name))


def secure(case, rating=1.0):
    """Under the loss of any one circuit."""
    return Problem(Conditions(case, tuple(range(len(case.corridors))), rating))


def of_kind(kind, seed, extras=False):
    flags = dict.fromkeys(set(kind.split()) - {"plain"}, True)
    return random_problem(seed, extras=extras, **flags)


@cache
def seeded(kind, seed):
    """Each kind has grids of its own, and two in five have equipment."""
    seed = seed * len(KINDS) + KINDS.index(kind)
    return of_kind(kind, seed, extras=seed % 5 > 2)


def worth_solving(kind, seed, change=lambda problem, seed: problem):
    """Many seeded grids have no plan or a free one, and so nothing to prove: draw again."""
    return next(filter(brute_force, (change(seeded(kind, s), s) for s in count(seed, 1001))))


def with_junctions(problem, seed):
    """A cheap way round through two buses that have nothing, in place of two candidates.

    In one case of three, the first has a load in the last snapshot, and so is no junction.
    """
    case, rng = problem.case, random.Random(f"junctions {seed}")
    first, last = case.buses[rng.randrange(2)].label, case.buses[-1].label
    ends = (first, "j", 2), ("j", last, rng.choice([1, 2])), ("j", "k", 1)
    routes = [Corridor(a + b, a, b, 0.05, 0, 70, rng.choice([0, 4, 6]), n) for a, b, n in ends]
    closed = rng.sample([c for c in case.corridors if c.max_new], 2)
    own = [c._replace(max_new=0, existing=1) if c in closed else c for c in case.corridors]
    rows = case.scenarios
    if rows and seed % 3 == 1:
        rows += (ScenarioRow(rows[-1].scenario, rows[-1].year, "j", 5),)
    buses = (*case.buses, Bus("j", 0, 0), Bus("k", 0, 0))
    case = replace(case, buses=buses, corridors=(*own, *routes), scenarios=rows)
    outages = problem.conditions.outages
    if outages:
        outages += (len(own), len(own) + 1)
    return replace(problem, conditions=replace(problem.conditions, case=case, outages=outages))


def dearest_working(problem):
    return sum(next(s for s in all_schedules(problem)[::-1] if works(problem, s)), ())


def optimum(problem):
    """By brute force; inf if no plan works."""
    return inf if (cost := brute_force(problem)) is None else cost


def assert_optimal(outcome, problem):
    best = brute_force(problem)
    assert outcome.status == ("infeasible" if best is None else "optimal")
    assert not any("failed" in note or "refuted" in note for note in outcome.notes)
    if best is not None:
        assert outcome.cost == pytest.approx(best)
        assert works(problem, outcome.check.schedule) and outcome.check.dc_feasible
