"""The random changes that simulated annealing tries on one stage's network."""

import random

import numpy as np

from tep_ampl.network.arrays import GridArrays
from tep_ampl.search.heuristics.ptdf import Ptdf

_PRICE_NOISE = 0.3
_LONGEST_ROUTE = 7


class Perturbation:
    """Remove a circuit, a corridor or part of a region; or add a route, perhaps in their place."""

    def __init__(
        self, network: Ptdf, grid: GridArrays, choices: random.Random, noise: np.random.Generator
    ) -> None:
        self.network, self.random, self._noise = network, choices, noise
        self.price = network.cost + 1e-6 * (network.cost.mean() or 1)
        self._open = np.flatnonzero(network.most > network.least).tolist()
        self._ends = list(zip(network.tail.tolist(), network.head.tolist(), strict=True))
        self._links: list[list[tuple[int, int]]] = [[] for _ in range(grid.bus_count)]
        for c, (tail, head) in enumerate(self._ends):
            self._links[tail].append((c, head))
            self._links[head].append((c, tail))

    def noisy_prices(self) -> np.ndarray:
        return self.price * self._noise.lognormal(0, _PRICE_NOISE, len(self.price))

    def disturb(self, price: np.ndarray) -> bool:
        network = self.network
        c = self.random.choice(np.flatnonzero(network.circuits > network.least).tolist())
        move = self.random.choices(("one", "all", "region", "route", "reroute"), (3, 1, 2, 2, 2))[0]
        if move in ("one", "all"):
            self._remove(c, move == "all")
            price[c] = np.inf  # or the repair would put it straight back
        elif move == "region":
            for near in self._built_near(self._ends[c][0], self.random.randint(1, 6)):
                if self.random.random() < 0.7:
                    self._remove(near, False)
        else:
            return self._add_route(replacing=move == "reroute")
        return True

    def _remove(self, c: int, every: bool) -> None:
        network = self.network
        network.change(c, network.least[c] - network.circuits[c] if every else -1)

    def _built_near(self, bus: int, size: int) -> set[int]:
        network, region = self.network, [bus]
        for _ in range(3 * (size - 1)):
            c, other = self.random.choice(self._links[self.random.choice(region)])
            if network.circuits[c] and other not in region and len(region) < size:
                region.append(other)
        near = (c for member in region for c, _ in self._links[member])
        return {c for c in near if network.circuits[c] > network.least[c]}

    def _add_route(self, replacing: bool) -> bool:
        """Build a corridor, and carry it on through unused buses until both ends meet the grid."""
        network = self.network
        route = [self.random.choice(self._open)]
        seen = set(self._ends[route[0]])
        for bus in self._ends[route[0]]:
            while not any(network.circuits[c] for c, _ in self._links[bus]):
                onward = [link for link in self._links[bus] if link[1] not in seen]
                if not onward or len(route) == _LONGEST_ROUTE:
                    return False
                c, bus = self.random.choices(onward, [1 / self.price[c] for c, _ in onward])[0]
                route.append(c)
                seen.add(bus)
        ratings = network.rating.clip(min=1e-9)
        before, was_built = network.carried, network.circuits > network.least
        size = ratings[route].max() * self.random.choice((1, 1, 2))
        for c in route:
            network.change(c, min(network.most[c] - network.circuits[c], round(size / ratings[c])))
        if replacing:
            eased = (before - network.carried) / ratings * was_built
            eased[route] = 0
            order = np.argsort(-eased * self._noise.lognormal(0, 0.5, len(eased)))
            every = self.random.random() < 0.3
            for c in order[: self.random.randint(1, 5)]:
                if eased[c] > 0:
                    self._remove(c, every)
        return True
