"""The moves that dive. Each leaves its best schedule with its task, and can run on any worker."""

import numpy as np

from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.runtime.run import Run
from tep_ampl.search.heuristics.boxes import best_in_box
from tep_ampl.search.heuristics.regions import crossed, nearest_built
from tep_ampl.search.heuristics.schedule_dive import ScheduleDive
from tep_ampl.search.heuristics.task_state import Parents, TaskState

_PRICE_NOISE = 0.3
_FIRST_TRIES = 4
_TRIALS = 2  # for each circuit of the plan
_MOST_TORN = 6  # corridors that lose a circuit in one trial
_PRUNED_NEIGHBOURS = 3
_OVERSHOOT = 3  # circuits that a repair may run over, since some are dropped again
_SHUNNED = 10  # times its price, or the LP would put a torn circuit straight back
_OPINIONS = 3  # LPs or dives that say which circuits a box should hold
_SATED = 1.5  # times its price, so that the next LP wants other circuits
_PRUNINGS = 3  # each may bring new conditions to light, whose repair leaves circuits to spare
_PRUNING_SHARE = 0.85  # of the time left: the last repair and check need the rest


def first_dive(run: Run, task: TaskState, parents: Parents) -> None:
    """A schedule before any pruning, and the LPs' bases for later dives."""
    if dive := _secured(run, task, parents.base, 0):
        dive.reliefs.keep_bases()


def repaired(run: Run, task: TaskState, parents: Parents, noise: float = 0) -> None:
    """Make any schedule pass, and drop or postpone all that it can. Noise disturbs the prices."""
    if dive := _secured(run, task, parents.base, noise):
        _prune_all(dive, dive.price)


def from_nothing(run: Run, task: TaskState, parents: Parents) -> None:
    """Dive under disturbed prices, so that the starts differ."""
    repaired(run, task, parents, _PRICE_NOISE)


def blended(run: Run, task: TaskState, parents: Parents) -> None:
    """Take over the donor's circuits in a region, repair, and prune in a disturbed order."""
    generator = np.random.default_rng(run.options.seed)
    built = crossed(task.grid, parents.base, parents.donors[0], generator)
    if dive := _secured(run, task, built, _PRICE_NOISE):
        _prune_all(dive, _disturbed(dive.price, _PRICE_NOISE, generator))


def redived(run: Run, task: TaskState, parents: Parents) -> None:
    """Tear out a few neighbouring circuits and dive again, many times.

    A trial watches only the conditions that need those circuits, until it looks like a gain.
    """
    generator, best = np.random.default_rng(run.options.seed), parents.base
    dive, seen = ScheduleDive(run, task, best), {best.tobytes()}
    if task.choices.budgeted:  # a saving counts only if the circuits that were built early can wait
        dive.prune(np.flatnonzero(best[-1]), dive.price)
        best = dive.built.copy() if dive.secure(dive.price) else best
    for _ in range(_TRIALS * best.sum()):
        if run.stopped or not best.any():
            break
        torn = _tear(dive, best, int(generator.integers(1, _MOST_TORN + 1)), generator)
        price = _disturbed(dive.price, _PRICE_NOISE, generator)
        price[torn[0]] *= _SHUNNED
        if not _mended(dive, best, price, generator) or dive.built.tobytes() in seen:
            continue
        seen.add(dive.built.tobytes())
        dive.watch_all()
        if failing := dive.failing():
            for c in torn.tolist():
                for stage in np.flatnonzero(dive.built[:, c] < best[:, c]).tolist():
                    task.blame(stage, c, failing)
            dive.watch_only(torn)
            dive.watch(failing)
            if not _mended(dive, best, price, generator) or (dive.built == best).all():
                continue
        if dive.secure(price, task.choices.cost(best)):
            best = dive.built.copy()


def in_guided_box(run: Run, task: TaskState, parents: Parents) -> None:
    """Tear out some circuits. A MIP chooses among them and those that the LPs then want.

    This is the thesis's own idea, limits on new circuits drawn from a relaxation, in a loop.
    """
    generator, start = np.random.default_rng(run.options.seed), parents.base
    dive = ScheduleDive(run, task, start)
    _tear(dive, start, parents.size, generator)
    least, most, price = dive.built, start[-1], dive.price.copy()
    # Whole dives offer circuits that work together. Single LPs offer more kinds.
    offer = dive.repair if generator.random() < 0.5 else dive.round_up
    noise = _PRICE_NOISE * generator.uniform(1, 2)
    for _ in range(_OPINIONS):
        dive.built = least.copy()
        offer(_disturbed(price, noise, generator))
        most = np.maximum(most, dive.built[-1])
        price[dive.built[-1] > least[-1]] *= _SATED
    best_in_box(run, task, start, PlanBounds(least[-1], most))


def _secured(run: Run, task: TaskState, built: np.ndarray, noise: float) -> ScheduleDive | None:
    generator, dive = np.random.default_rng(run.options.seed), ScheduleDive(run, task, built)
    for more in np.linspace(0, 3 * _PRICE_NOISE, _FIRST_TRIES):  # a dive can box itself in
        dive.built = task.choices.legal(built)
        dive.backwards = bool(noise + more) and generator.random() < 0.5
        if dive.secure(_disturbed(dive.price, noise + more, generator)):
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
    cost = dive.task.choices.cost
    if not dive.repair(price, cost(best) * (1 + _OVERSHOOT / best[-1].sum())):
        return False
    if len(new := np.flatnonzero((dive.built > best).any(axis=0))):
        near = nearest_built(dive.task.grid, dive.built[-1], new, generator)
        dive.prune(near[: len(new) + _PRUNED_NEIGHBOURS], price)
    return cost(dive.built) <= cost(best)


def _tear(
    dive: ScheduleDive, built: np.ndarray, count: int, generator: np.random.Generator
) -> np.ndarray:
    """Take a circuit from some corridors around one drawn by its price. Watch what needs them."""
    odds = dive.price * (built[-1] > 0)
    centre = generator.choice(len(odds), 1, p=odds / odds.sum())
    torn = nearest_built(dive.task.grid, built[-1], centre, generator)[:count]
    steps = np.isin(np.arange(len(odds)), torn) * dive.task.choices.first_step
    dive.built = dive.task.choices.legal(built - steps)
    dive.backwards = generator.random() < 0.5
    dive.watch_only(torn)
    return torn


def _disturbed(price: np.ndarray, noise: float, generator: np.random.Generator) -> np.ndarray:
    return price * generator.lognormal(0, noise, len(price))
