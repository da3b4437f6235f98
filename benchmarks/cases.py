"""The benchmark's cases: bundled ones, disturbed copies of them, and synthetic grids."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay

from reproduce.verdicts import published
from tep_ampl import read_case
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor

BUNDLED = ("garver6", "south46", "colombia93", "bnn87-2002", "bnn87")
ALL = (
    *BUNDLED,
    *(f"{name}+{change}" for name in BUNDLED for change in ("load", "cost")),
    *(f"grid{buses}" for buses in (100, 300, 1000)),
)
_LOAD_FACTOR = 1.05
_COST_NOISE = 0.1
_GROWTH = 1.35


def build(name: str) -> Case:
    """`south46`, `south46+load`, `south46+cost`, `bnn87+opc2` or `grid300`."""
    if name.startswith("grid"):
        return synthetic(int(name.removeprefix("grid")))
    base, _, change = name.partition("+")
    case = replace(read_case(base), name=name)
    if change == "opc2":
        return published.within_opc2(case)
    if change == "load":
        powers = "demand_mw", "gen_max_mw", "gen_min_mw"
        buses = (
            b._replace(**{p: _LOAD_FACTOR * getattr(b, p) for p in powers}) for b in case.buses
        )
        return replace(case, buses=tuple(buses))
    if change == "cost":
        factors = np.random.default_rng(0).uniform(-_COST_NOISE, _COST_NOISE, len(case.corridors))
        pairs = zip(case.corridors, (1 + factors).tolist(), strict=True)
        return replace(
            case, corridors=tuple(c._replace(cost=round(c.cost * f, 2)) for c, f in pairs)
        )
    return case


def synthetic(size: int, seed: int = 0) -> Case:
    """A planar grid that was rated for its load, which has since grown unevenly."""
    random = np.random.default_rng(seed)
    places = random.uniform(0, 50 * np.sqrt(size), (size, 2))  # km
    triangles = Delaunay(places).simplices
    pairs = np.unique(
        np.sort(np.vstack([triangles[:, p] for p in ([0, 1], [1, 2], [0, 2])])), axis=0
    )
    km = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1) + 5
    tree = minimum_spanning_tree(
        sparse.csr_array((km, pairs.T.astype(np.int32)), shape=(size, size))
    )
    in_tree = tree.tocsr()[pairs[:, 0], pairs[:, 1]] > 0
    draw = np.where(km < 120, random.random(len(km)), 1)
    kept = in_tree | (draw < 0.5)
    pairs, km, built = pairs[kept], km[kept], (in_tree | (draw < 0.25))[kept]

    demand = random.choice([0, 30, 60, 120], size).astype(float)
    supply = random.random(size) * (random.random(size) < 0.2)
    supply *= demand.sum() / supply.sum()
    x = (km * 8e-4).round(4)
    flows = _dc_flows(pairs[built], x[built], supply - demand)
    capacity = np.full(len(km), 200.0)
    capacity[built] = 100 * np.ceil(1.1 * abs(flows) / 100).clip(min=1)
    demand = (demand * random.uniform(1, 2 * _GROWTH - 1, size)).round()
    supply = np.ceil(supply * 1.05 * demand.sum() / supply.sum())
    buses = (Bus(str(b + 1), float(demand[b]), float(supply[b])) for b in range(size))
    corridors = (
        Corridor(
            str(c + 1), str(i + 1), str(j + 1), float(x[c]), int(built[c]), float(capacity[c]),
            round(float(km[c] * np.sqrt(capacity[c]) / 50), 1), 3,
        )
        for c, (i, j) in enumerate(pairs.tolist())
    )  # fmt: skip
    return Case(tuple(buses), tuple(corridors), name=f"grid{size}")


def _dc_flows(pairs: np.ndarray, x: np.ndarray, injection: np.ndarray) -> np.ndarray:
    count = len(pairs)
    entries = np.tile([1.0, -1.0], count), pairs.ravel(), 2 * np.arange(count + 1)
    incidence = sparse.csr_array(entries, shape=(count, len(injection)))[:, 1:]
    laplacian = incidence.T @ sparse.diags_array(1 / x) @ incidence
    return incidence @ spsolve(laplacian.tocsc(), injection[1:]) / x
