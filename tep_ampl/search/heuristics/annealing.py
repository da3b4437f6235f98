"""Simulated annealing: tear out a piece of a plan, repair it greedily, and drop what is spare."""

import math
import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from tep_ampl.network.arrays import GridArrays
from tep_ampl.runtime.run import Run
from tep_ampl.search.heuristics.perturbation import Perturbation
from tep_ampl.search.heuristics.ptdf import Ptdf
from tep_ampl.search.heuristics.task_state import next_prices

_COLDEST = 0.01  # of a circuit's mean cost, like every heat here
_OVERSHOOT = 12  # circuits that a repair may run over, since some are dropped again
_MOST_WEAR = 1e4
_LEAST_WEIGHT = 1e-3  # so that what can wait does so, even if waiting saves nothing
_SPREAD = 0.5  # the odds that a disturbance is made in all stages, and not only where it must be
_MOST_SWEEPS = 4


def anneal(
    run: Run, network: "Stages", grid: GridArrays, trials: int, heat: float
) -> list[np.ndarray]:
    """Ever cheaper schedules that seem to carry the injections. The network's first need not."""
    walk = _Walk(network, grid, run)
    if not walk.repair(walk.price, math.inf):
        return []
    found, state, cost = [network.added], network.save(), network.investment
    best, typical = cost, cost / max(1, found[0][-1].sum())
    for trial in range(trials):
        progress = max(trial / trials, run.share_used)
        if run.stopped or not best:
            break
        temperature = typical * heat * (_COLDEST / heat) ** progress
        acceptable = cost + temperature * walk.random.expovariate(1)
        price = walk.noisy_prices()
        if (
            walk.disturb(price)
            and walk.repair(price, acceptable + _OVERSHOOT * typical)
            and network.investment <= acceptable
            and (network.circuits != state[0]).any()
        ):
            if network.wear > _MOST_WEAR:
                network.recompute()
            if not network.overloaded():
                state, cost = network.save(), network.investment
                if cost < best:
                    best = cost
                    found.append(network.added)
                continue
        network.restore(state)
    return found


class Stages:
    """A network for each stage, kept so that what is built stays built."""

    def __init__(self, networks: Sequence[Ptdf], weights: Sequence[float]) -> None:
        self.networks, self.weights = networks, np.array(weights)
        self.existing, self._prices = networks[0].least, np.outer(weights, networks[0].cost)
        self.circuits = np.array([network.circuits for network in networks])
        for network, row in zip(networks, self.circuits, strict=True):
            network.circuits = row  # a view, so that both stay the same

    @property
    def investment(self) -> float:
        return float(np.vdot(self._prices, self.circuits - self.existing))

    @property
    def added(self) -> np.ndarray:
        return np.array([network.added for network in self.networks])

    @property
    def wear(self) -> float:
        return max(network.wear for network in self.networks)

    def recompute(self) -> None:
        for network in self.networks:
            network.recompute()

    def overloaded(self) -> bool:
        return any(network.overloaded() for network in self.networks)

    def save(self) -> tuple[Any, ...]:
        return self.circuits.copy(), *(network.save() for network in self.networks)

    def restore(self, state: tuple[Any, ...]) -> None:
        for network, saved in zip(self.networks, state[1:], strict=True):
            if network.wear != saved[-1] or (network.circuits != saved[0]).any():
                network.restore(saved)

    def follow(self, stage: int, change: np.ndarray | None = None) -> list[int]:
        """Bring the other stages in line with this one, after making its `change` in them too.

        Earlier ones lose what it lacks, and later ones gain what it has. Returns those changed.
        """
        own, changed = self.circuits[stage], []
        for t, network in enumerate(self.networks):
            if t == stage:
                continue
            target = network.circuits
            if change is not None:
                target = (target + change).clip(self.existing, network.most)
            steps = (np.minimum if t < stage else np.maximum)(target, own) - network.circuits
            for c in steps.nonzero()[0]:
                network.change(c, steps[c])
                changed.append(t)
        return changed


class _Walk:
    """Disturb one stage, and repair all those that this touches."""

    def __init__(self, network: Stages, grid: GridArrays, run: Run) -> None:
        self.network, self._run = network, run
        self.random, noise = (
            random.Random(run.options.seed),
            np.random.default_rng(run.options.seed),
        )
        self._stages = [Perturbation(stage, grid, self.random, noise) for stage in network.networks]
        self.price = self._stages[0].price
        self._weights = network.weights / (network.weights.sum() or 1) + _LEAST_WEIGHT
        self._unsettled = set(range(len(self._stages)))
        self._backwards = True

    def noisy_prices(self) -> np.ndarray:
        return self._stages[0].noisy_prices()

    def disturb(self, price: np.ndarray) -> bool:
        stages = self.network
        sizes = (stages.circuits - stages.existing).sum(axis=1)
        stage = self.random.choices(range(len(sizes)), sizes.tolist())[0]
        before = stages.circuits[stage].copy()
        if not self._stages[stage].disturb(price):
            return False
        change = stages.circuits[stage] - before if self.random.random() < _SPREAD else None
        self._unsettled = {stage, *stages.follow(stage, change)}
        self._backwards = self.random.random() < 0.5
        return True

    def repair(self, price: np.ndarray, ceiling: float) -> bool:
        """Settle each stage that has changed. That may unsettle the next one."""
        stages, unsettled = self.network, self._unsettled
        for _ in range(_MOST_SWEEPS * len(self._stages)):
            if not unsettled:
                return True
            stage = (max if self._backwards else min)(unsettled)
            unsettled.remove(stage)
            before = stages.circuits[stage].copy()
            if not self._settle(stage, price, ceiling):
                return False
            unsettled.update(stages.follow(stage))
            if stage + 1 < len(self._stages) and (stages.circuits[stage] < before).any():
                unsettled.add(stage + 1)  # it may not need what it no longer inherits
        return not unsettled

    def _settle(self, stage: int, price: np.ndarray, ceiling: float) -> bool:
        stages, run = self.network, self._run
        network = stages.networks[stage]
        while (relieved := network.relieve(self._priced(stage, price))) is not None:
            if not relieved or stages.investment > ceiling or run.stopped:
                return False
        network.least = stages.circuits[stage - 1] if stage else stages.existing
        saving = self._priced(stage, price)
        while network.drop_spare(saving) and not run.stopped:
            pass
        network.least = stages.existing
        return True

    def _priced(self, stage: int, price: np.ndarray) -> np.ndarray:
        """Only the prices' ratios matter, and in the last stage those stay as they are."""
        if stage + 1 == len(self._stages):
            return price
        return price * next_prices(self._weights, self.network.circuits, stage)
