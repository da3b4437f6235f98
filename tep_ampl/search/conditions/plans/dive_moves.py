"""The tasks that dive under conditions. Each makes one new schedule, and can run on any worker."""

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.search.conditions.plans.boxes import best_in_box
from tep_ampl.search.conditions.plans.diving import ScheduleDive
from tep_ampl.search.conditions.plans.evidence import Evidence, Findings
from tep_ampl.search.plans.dive_moves import (
    FIRST_TRIES,
    MOST_TORN,
    OPINIONS,
    OVERSHOOT,
    PRICE_NOISE,
    PRUNED_NEIGHBOURS,
    SATED,
    SHUNNED,
    disturbed,
)
from tep_ampl.search.plans.regions import nearest_built

_PRUNINGS = 3  # each may bring new conditions to light, whose repair leaves circuits to spare
_PRUNING_SHARE = 0.8  # of the time left: the check needs the rest


def completed(run: Run, evidence: Evidence, plan: Plan, noise: float = 0) -> Findings:
    """Make any plan pass, and postpone all that can wait. Noise in the prices varies the result."""
    generator = np.random.default_rng(run.options.seed)
    dive = ScheduleDive(run, evidence, evidence.shaped(plan))
    for more in np.linspace(0, 3 * PRICE_NOISE, FIRST_TRIES):  # a dive can box itself in
        dive.built = evidence.shaped(plan)
        dive.backwards = bool(noise + more) and generator.random() < 0.5
        if dive.secure(disturbed(dive.price, noise + more, generator)):
            _prune_all(dive)
            break
    return evidence.outcome()


def redived(run: Run, evidence: Evidence, base: Plan, trials: int) -> Findings:
    """Tear out a few neighbouring circuits and dive again, many times.

    A trial watches only the conditions that need those circuits, until it looks like a gain.
    """
    grid, generator = evidence.conditions.case.grid, np.random.default_rng(run.options.seed)
    best = evidence.shaped(base)
    dive = ScheduleDive(run, evidence, best)
    for _ in range(trials):
        if run.stopped or not best.any():
            break
        torn = _tear(dive, best, int(generator.integers(1, MOST_TORN + 1)), generator)
        price = disturbed(dive.price, PRICE_NOISE, generator)
        price[torn[0]] *= SHUNNED
        cost = evidence.cost(best)
        ceiling = cost * (1 + OVERSHOOT / best[-1].sum())
        dive.watch_only(torn)
        for _ in range(2):
            if not dive.repair(price, ceiling):
                break
            if len(new := np.flatnonzero((dive.built > best).any(axis=0))):
                near = nearest_built(grid, dive.built[-1], new, generator)
                dive.prune(near[: len(new) + PRUNED_NEIGHBOURS], price)
            if evidence.cost(dive.built) > cost or (dive.built == best).all():
                break
            dive.watch_all()
        else:
            if dive.secure(price, cost):
                best = dive.built.copy()
    return evidence.outcome()


def in_guided_box(run: Run, evidence: Evidence, base: Plan, size: int) -> Findings:
    """Tear out `size` circuits. A MIP chooses among them and those that dives then build."""
    generator, start = np.random.default_rng(run.options.seed), evidence.shaped(base)
    dive = ScheduleDive(run, evidence, start)
    torn = _tear(dive, start, size, generator)
    least, most, price = dive.built, start[-1], dive.price.copy()
    dive.watch_only(torn)
    noise = PRICE_NOISE * generator.uniform(1, 2)
    for _ in range(OPINIONS):
        dive.built = least.copy()
        dive.repair(disturbed(price, noise, generator))
        most = np.maximum(most, dive.built[-1])
        price[dive.built[-1] > least[-1]] *= SATED
    return best_in_box(run, evidence, start, least[-1], most)


def _prune_all(dive: ScheduleDive) -> None:
    run = dive.run
    for _ in range(_PRUNINGS):
        before = dive.built.copy()
        dive.run = run.part(_PRUNING_SHARE * run.remaining)
        dive.prune(np.flatnonzero(before[-1]), dive.price)
        dive.run, pruned = run, dive.built.copy()
        if (pruned == before).all() or not dive.secure(dive.price) or (pruned == dive.built).all():
            return


def _tear(
    dive: ScheduleDive, built: np.ndarray, count: int, generator: np.random.Generator
) -> np.ndarray:
    """Move to the plan less a circuit in each of some corridors, around one drawn by its price."""
    odds = dive.price * (built[-1] > 0)
    centre = generator.choice(len(odds), 1, p=odds / odds.sum())
    torn = nearest_built(dive.evidence.conditions.case.grid, built[-1], centre, generator)[:count]
    dive.built = np.maximum(built - np.isin(np.arange(len(odds)), torn), 0)
    dive.backwards = generator.random() < 0.5
    return torn
