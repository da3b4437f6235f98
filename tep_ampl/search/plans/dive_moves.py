"""The search's tasks that dive. Each makes one new plan, and can run on any worker."""

import numpy as np

from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case, Plan
from tep_ampl.runtime.run import Run
from tep_ampl.search.plans.boxes import Box, best_dc_plan
from tep_ampl.search.plans.diving import Dive, Template
from tep_ampl.search.plans.pool import Outcome, checked
from tep_ampl.search.plans.regions import nearest_built

PRICE_NOISE = 0.3
FIRST_TRIES = 4
MOST_TORN = 6  # corridors that lose a circuit in one trial
PRUNED_NEIGHBOURS = 3
OVERSHOOT = 3  # circuits that a repair may run over, since some are dropped again
SHUNNED = 10  # times its price, or the LP would put a torn circuit straight back
OPINIONS = 3  # LPs or dives that say which circuits a box should hold
SATED = 1.5  # times its price, so that the next LP wants other circuits


def first_dive(run: Run, case: Case, template: Template) -> tuple[np.ndarray | None, Template]:
    """A plan from nothing, before any pruning, and the template with a basis for later dives."""
    generator = np.random.default_rng(run.options.seed)
    dive = Dive(run, case, template, 0 * case.grid.max_new)
    for noise in np.linspace(0, 3 * PRICE_NOISE, FIRST_TRIES):  # a dive can box itself in
        dive.move_to(0 * dive.added)
        price = disturbed(dive.price, noise, generator)
        if dive.wanted(price) is None:
            break
        if dive.repair(price):
            return dive.added, dive.warm_template()
    return None, template


def pruned(run: Run, case: Case, template: Template, plan: Plan) -> Outcome:
    """Make any plan work, and drop its spare circuits."""
    dive = Dive(run, case, template, np.array(plan))
    if dive.wanted(dive.price) is None or not dive.repair(dive.price):
        return Outcome(None)
    dive.prune(np.flatnonzero(dive.added), dive.price)
    return Outcome(checked(case, dive.added, dive.dispatch))


def from_nothing(run: Run, case: Case, template: Template) -> Outcome:
    """Dive under disturbed prices, so that the starts differ."""
    dive = Dive(run, case, template, 0 * case.grid.max_new)
    price = disturbed(dive.price, PRICE_NOISE, np.random.default_rng(run.options.seed))
    if dive.wanted(price) is None or not dive.repair(price):
        return Outcome(None)
    dive.prune(np.flatnonzero(dive.added), dive.price)
    return Outcome(checked(case, dive.added, dive.dispatch))


def redived(run: Run, case: Case, template: Template, base: Plan, trials: int) -> Outcome:
    """Tear out a few neighbouring circuits and dive again, many times."""
    grid, generator = case.grid, np.random.default_rng(run.options.seed)
    best = np.array(base)
    dive = Dive(run, case, template, best)
    if dive.wanted(dive.price) is None:
        return Outcome(None)
    use, dispatch = dive.use, dive.dispatch
    for _ in range(trials):
        if run.stopped or not best.any():
            break
        torn = _torn(case, dive, best, int(generator.integers(1, MOST_TORN + 1)), generator)
        price = disturbed(dive.price, PRICE_NOISE, generator)
        price[torn[0]] *= SHUNNED
        dive.use, cost = use, grid.cost @ best
        if not dive.repair(price, cost * (1 + OVERSHOOT / best.sum())):
            continue
        if len(new := np.flatnonzero(dive.added > best)):
            near = nearest_built(grid, dive.added, new, generator)
            dive.prune(near[: len(new) + PRUNED_NEIGHBOURS], price)
        if grid.cost @ dive.added <= cost:
            best, use, dispatch = dive.added.copy(), dive.use, dive.dispatch
    return Outcome(checked(case, best, dispatch) if tuple(best) != base else None)


def in_guided_box(run: Run, case: Case, template: Template, base: Plan, size: int) -> Outcome:
    """Tear out `size` circuits. A MIP chooses among them and those that the LP then wants.

    This is the thesis's own idea, limits on new circuits drawn from a relaxation, in a loop.
    """
    generator, most = np.random.default_rng(run.options.seed), np.array(base)
    dive = Dive(run, case, template, most)
    if not most.any() or dive.wanted(dive.price) is None:
        return Outcome(None)
    use, price = dive.use, dive.price.copy()
    _torn(case, dive, most, size, generator)
    least = dive.added.copy()
    # Whole dives offer circuits that work together. Single LPs offer more kinds.
    whole, noise = generator.random() < 0.5, PRICE_NOISE * generator.uniform(1, 2)
    for _ in range(OPINIONS):
        dive.use, asked = use, disturbed(price, noise, generator)
        if whole and dive.repair(asked):
            offered = dive.added.copy()
        elif (wanted := dive.wanted(asked, use)) is not None:
            offered = np.minimum(dive.added + np.ceil(wanted).astype(int), dive.most)
        else:
            offered = least
        most = np.maximum(most, offered)
        price[offered > least] *= SATED
        dive.move_to(least)
    return best_dc_plan(run, case, Box(least, most, base))


def _torn(
    case: Case, dive: Dive, plan: np.ndarray, count: int, generator: np.random.Generator
) -> np.ndarray:
    """Move to the plan less a circuit in each of some corridors."""
    torn = to_tear(case.grid, dive.price, plan, count, generator)
    dive.move_to(plan - np.isin(np.arange(len(plan)), torn))
    return torn


def to_tear(
    grid: GridArrays,
    price: np.ndarray,
    plan: np.ndarray,
    count: int,
    generator: np.random.Generator,
) -> np.ndarray:
    """Corridors that gain circuits, around one that is drawn by its price."""
    odds = price * (plan > 0)
    centre = generator.choice(len(plan), 1, p=odds / odds.sum())
    return nearest_built(grid, plan, centre, generator)[:count]


def disturbed(price: np.ndarray, noise: float, generator: np.random.Generator) -> np.ndarray:
    return price * generator.lognormal(0, noise, len(price))
