"""Anneal a schedule: one network for each stage, kept so that what is built stays built."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tep_ampl.network.arrays import GridArrays
from tep_ampl.runtime.run import Run
from tep_ampl.search.conditions.plans.evidence import next_prices
from tep_ampl.search.plans.annealing import Walk
from tep_ampl.search.plans.shifts import Shifts

_LEAST_WEIGHT = 1e-3  # so that what can wait does so, even if waiting saves nothing
_SPREAD = 0.5  # the odds that a disturbance is made in all stages, and not only where it must be
_MOST_SWEEPS = 4


class Stages:
    """The stages' networks, with what the annealing asks of one `Shifts`."""

    def __init__(self, networks: Sequence[Shifts], weights: Sequence[float]) -> None:
        self.networks, self.weights = networks, np.array(weights)
        self.existing = networks[0].least
        self.circuits = np.array([network.circuits for network in networks])
        for network, row in zip(networks, self.circuits, strict=True):
            network.circuits = row  # a view, so that both stay the same

    @property
    def investment(self) -> float:
        return float(self.weights @ ((self.circuits - self.existing) @ self.networks[0].cost))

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


class StagedWalk:
    """Disturb one stage as a `Walk` does, and repair all those that this touches."""

    def __init__(self, network: Stages, grid: GridArrays, run: Run) -> None:
        self.network, self._run = network, run
        self._walks = [Walk(stage, grid, run) for stage in network.networks]
        self.price, self.random = self._walks[0].price, self._walks[0].random
        for walk in self._walks:
            walk.random = self.random
        self._weights = network.weights / (network.weights.sum() or 1) + _LEAST_WEIGHT
        self._unsettled = set(range(len(self._walks)))
        self._backwards = True

    def noisy_prices(self) -> np.ndarray:
        return self._walks[0].noisy_prices()

    def disturb(self, price: np.ndarray) -> bool:
        stages = self.network
        sizes = (stages.circuits - stages.existing).sum(axis=1)
        stage = self.random.choices(range(len(sizes)), sizes.tolist())[0]
        before = stages.circuits[stage].copy()
        if not self._walks[stage].disturb(price):
            return False
        change = stages.circuits[stage] - before if self.random.random() < _SPREAD else None
        self._unsettled = {stage, *stages.follow(stage, change)}
        self._backwards = self.random.random() < 0.5
        return True

    def repair(self, price: np.ndarray, ceiling: float) -> bool:
        """Settle each stage that has changed. That may unsettle the next one."""
        stages, unsettled = self.network, self._unsettled
        for _ in range(_MOST_SWEEPS * len(self._walks)):
            if not unsettled:
                return True
            stage = (max if self._backwards else min)(unsettled)
            unsettled.remove(stage)
            before = stages.circuits[stage].copy()
            if not self._settle(stage, price, ceiling):
                return False
            unsettled.update(stages.follow(stage))
            if stage + 1 < len(self._walks) and (stages.circuits[stage] < before).any():
                unsettled.add(stage + 1)  # it may not need what it no longer inherits
        return not unsettled

    def _settle(self, stage: int, price: np.ndarray, ceiling: float) -> bool:
        stages, run = self.network, self._run
        network = stages.networks[stage]
        while True:
            relieved = network.relieve(price * next_prices(self._weights, stages.circuits, stage))
            if relieved is None:
                break
            if not relieved or stages.investment > ceiling or run.stopped:
                return False
        network.least = stages.circuits[stage - 1] if stage else stages.existing
        saving = price * next_prices(self._weights, stages.circuits, stage)
        while network.drop_spare(saving) and not run.stopped:
            pass
        network.least = stages.existing
        return True
