"""The tasks that dive under conditions. Each makes one new schedule, and can run on any worker."""

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.runtime.run import Run
from tep_ampl.search.conditions.plans.boxes import best_in_box
from tep_ampl.search.conditions.plans.diving import ScheduleDive
from tep_ampl.search.conditions.plans.evidence import Evidence, Findings
from tep_ampl.search.plans import dive_moves as plain
from tep_ampl.search.plans.dive_moves import PRICE_NOISE, disturbed
from tep_ampl.search.plans.moves import crossed
from tep_ampl.search.plans.regions import nearest_built

_PRUNINGS = 3  # each may bring new conditions to light, whose repair leaves circuits to spare
_PRUNING_SHARE = 0.8  # of the time left: the check needs the rest


def first_dive(run: Run, evidence: Evidence) -> Findings:
    """A schedule from nothing, before any pruning."""
    _secured(run, evidence, evidence.nothing, 0)
    return evidence.outcome()


def completed(run: Run, evidence: Evidence, plan: Plan, noise: float = 0) -> Findings:
    """Make any schedule pass, and postpone all that can wait. Noise disturbs the prices."""
    if dive := _secured(run, evidence, evidence.shaped(plan), noise):
        _prune_all(dive, dive.price)
    return evidence.outcome()


def blended(run: Run, evidence: Evidence, base: Plan, donor: Plan) -> Findings:
    """Take over the donor's circuits in a region, repair, and prune in a disturbed order."""
    grid, generator = evidence.conditions.case.grid, np.random.default_rng(run.options.seed)
    built = crossed(run, grid, evidence.shaped(base), evidence.shaped(donor))
    if dive := _secured(run, evidence, built, PRICE_NOISE):
        _prune_all(dive, disturbed(dive.price, PRICE_NOISE, generator))
    return evidence.outcome()


def redived(run: Run, evidence: Evidence, base: Plan, trials: int) -> Findings:
    """Tear out a few neighbouring circuits and dive again, many times.

    A trial watches only the conditions that need those circuits, until it looks like a gain.
    """
    generator, best = np.random.default_rng(run.options.seed), evidence.shaped(base)
    dive, seen = ScheduleDive(run, evidence, best), {best.tobytes()}
    for _ in range(trials):
        if run.stopped or not best.any():
            break
        torn = _tear(dive, best, int(generator.integers(1, plain.MOST_TORN + 1)), generator)
        price, cost = disturbed(dive.price, PRICE_NOISE, generator), evidence.cost(best)
        price[torn[0]] *= plain.SHUNNED
        if not _mended(dive, best, price, generator) or dive.built.tobytes() in seen:
            continue
        seen.add(dive.built.tobytes())
        dive.watch_all()
        if failing := dive.failing():
            for c in torn.tolist():
                for stage in np.flatnonzero(dive.built[:, c] < best[:, c]).tolist():
                    evidence.blame(stage, c, failing)
            dive.watch_only(torn)
            dive.watch(failing)
            if not _mended(dive, best, price, generator) or (dive.built == best).all():
                continue
        if dive.secure(price, cost):
            best = dive.built.copy()
    return evidence.outcome()


def in_guided_box(run: Run, evidence: Evidence, base: Plan, size: int) -> Findings:
    """Tear out `size` circuits. A MIP chooses among them and those that dives then build."""
    generator, start = np.random.default_rng(run.options.seed), evidence.shaped(base)
    dive = ScheduleDive(run, evidence, start)
    _tear(dive, start, size, generator)
    least, most, price = dive.built, start[-1], dive.price.copy()
    noise = PRICE_NOISE * generator.uniform(1, 2)
    for _ in range(plain.OPINIONS):
        dive.built = least.copy()
        dive.repair(disturbed(price, noise, generator))
        most = np.maximum(most, dive.built[-1])
        price[dive.built[-1] > least[-1]] *= plain.SATED
    return best_in_box(run, evidence, start, least[-1], most)


def _secured(run: Run, evidence: Evidence, built: np.ndarray, noise: float) -> ScheduleDive | None:
    generator, dive = np.random.default_rng(run.options.seed), ScheduleDive(run, evidence, built)
    for more in np.linspace(0, 3 * PRICE_NOISE, plain.FIRST_TRIES):  # a dive can box itself in
        dive.built = built.copy()
        dive.backwards = bool(noise + more) and generator.random() < 0.5
        if dive.secure(disturbed(dive.price, noise + more, generator)):
            return dive
    return None


def _prune_all(dive: ScheduleDive, price: np.ndarray) -> None:
    run = dive.run
    for _ in range(_PRUNINGS):
        before = dive.built.copy()
        dive.run = run.part(_PRUNING_SHARE * run.remaining)
        dive.prune(np.flatnonzero(before[-1]), price)
        dive.run, pruned = run, dive.built.copy()
        if (pruned == before).all() or not dive.secure(price) or (pruned == dive.built).all():
            return


def _mended(
    dive: ScheduleDive, best: np.ndarray, price: np.ndarray, generator: np.random.Generator
) -> bool:
    """Repair, and prune near what is new. True if the result costs no more than the best."""
    evidence, cost = dive.evidence, dive.evidence.cost(best)
    if not dive.repair(price, cost * (1 + plain.OVERSHOOT / best[-1].sum())):
        return False
    if len(new := np.flatnonzero((dive.built > best).any(axis=0))):
        near = nearest_built(evidence.conditions.case.grid, dive.built[-1], new, generator)
        dive.prune(near[: len(new) + plain.PRUNED_NEIGHBOURS], price)
    return evidence.cost(dive.built) <= cost


def _tear(
    dive: ScheduleDive, built: np.ndarray, count: int, generator: np.random.Generator
) -> np.ndarray:
    """Move to the schedule less some neighbouring circuits, and watch what needs them."""
    grid = dive.evidence.conditions.case.grid
    torn = plain.to_tear(grid, dive.price, built[-1], count, generator)
    dive.built = np.maximum(built - np.isin(np.arange(grid.corridor_count), torn), 0)
    dive.backwards = generator.random() < 0.5
    dive.watch_only(torn)
    return torn
