"""Sums of both laws which say that the lines that a plan overloads must be relieved.

The symbols, and (1) and (2), are those of `kirchhoff`. `plan`, (corridors,), is the reference
plan's new circuits. A line is a corridor that has a circuit under it.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from tep_ampl.network.arrays import GridArrays
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.kirchhoff import (
    gradient_of,
    incidence_matrix,
    least_drawn,
    least_looped,
)
from tep_ampl.search.bounds.relaxation import Relaxation
from tep_ampl.search.bounds.rounding import AggregatedRows
from tep_ampl.search.bounds.rows import by_member

_MOST_LINES = 120
_MOST_CONFLICTS = 40
_ABSENT = 1e-8  # circuits that stand for none, so that every bus has an angle


def line_flow_laws(hull: Hull, plan: np.ndarray) -> AggregatedRows:
    """A line's flow is what it would be under `plan`, less what other circuits shift off it.

    Let m be the circuits under `plan`, or 0 where the model has no voltage law, and let
    L = Aᵀ diag(m·b) A. For line l take

        w = b[l] · A[l] L⁻¹          its distribution factors, `weights`: (lines, buses)
        loop = e[l] − m·gradient     with e[l] the unit vector: (lines, corridors)

    Then (loop·b) A = b[l]·A[l] − w L = 0, so the angles drop out, and (1) + (2) reads

        f[l] + Σ (n − m)·gradient·f = Σ w·(demand − generation − shed + spill)

    `loop_leak` pays for the error in L⁻¹, that of `_ABSENT` included. A bus tie enters L with a
    large b. That only chooses the weights: they are then applied to its exact law.
    """
    grid, incidence = hull.grid, incidence_matrix(hull.grid)
    circuits = np.where(hull.coupled, grid.existing + plan, 0)
    stiffness = np.where(circuits > 0, grid.stiffness, grid.susceptance)
    try:
        laplacian = _factored_laplacian(grid, incidence, np.maximum(circuits, _ABSENT) * stiffness)
    except RuntimeError:  # negative reactances can make L singular
        none = np.zeros((0, grid.corridor_count))
        return AggregatedRows(none, none, np.zeros(0), plan)
    lines = np.flatnonzero(circuits)
    if len(lines) > _MOST_LINES:
        lines = lines[np.argsort(-_loading(grid, incidence, laplacian)[lines])[:_MOST_LINES]]
    weights = laplacian.solve(incidence[lines].T.toarray()).T * stiffness[lines, None]
    gradient = weights @ incidence.T
    loop = -gradient * circuits
    loop[np.arange(len(lines)), lines] += 1
    return _with_both_signs(grid, plan, weights, loop * (stiffness / grid.susceptance))


def _factored_laplacian(
    grid: GridArrays, incidence: sparse.csr_array, stiffness: np.ndarray
) -> SuperLU:
    """L, (buses, buses), made regular by tying one bus of each island to ground."""
    island = grid.islands(np.ones(grid.corridor_count, bool))
    grounded = np.zeros(grid.bus_count)
    grounded[np.unique(island, return_index=True)[1]] = abs(stiffness).max()
    laplacian = incidence.T @ sparse.diags_array(stiffness) @ incidence
    return splu((laplacian + sparse.diags_array(grounded)).tocsc())


def _loading(grid: GridArrays, incidence: sparse.csr_array, laplacian: SuperLU) -> np.ndarray:
    """About |A θ| / angle_limit, (corridors,), with all generators at one share of their room."""
    spare = grid.gen_max - grid.gen_min
    share = (grid.demand - grid.gen_min).sum() / (spare.sum() or 1)
    angles = laplacian.solve(grid.gen_min + share * spare - grid.demand)
    limit = np.where(grid.tie, grid.capacity / grid.stiffness, grid.angle_limit)
    return abs(incidence @ angles) / limit.clip(min=1e-9)


def conflict_laws(hull: Hull, relaxation: Relaxation, plan: np.ndarray) -> AggregatedRows:
    """Redispatch can ease any one line, so it takes an LP to find lines that can't all be eased.

    Each Farkas ray against `plan` gives a sum (1) + (2). Its multipliers of Balance are w,
    (rays, buses), and those of VoltageLaw are `loop`, (rays, corridors). The right side is worked
    out anew, so a wrong ray only makes a weak sum. Each sum is divided by its largest coefficient
    under `plan`, which puts it in MW, as the rounding's margins are.
    """
    grid, rows = hull.grid, relaxation.rows.laws
    rays = list(relaxation.conflicts(plan, _MOST_CONFLICTS))
    weights, loop = np.zeros((len(rays), grid.bus_count)), np.zeros((len(rays), len(plan)))
    for row, ray in enumerate(rays):
        weights[row] = by_member(rows.get("Balance", {}), ray, grid.bus_count)
        loop[row] = by_member(rows.get("VoltageLaw", {}), ray, grid.corridor_count)
    gradient = gradient_of(grid, weights)
    circuits = grid.existing + plan
    terms = gradient * circuits + np.where(grid.tie & (circuits > 0), 0, loop)
    size = abs(terms).max(axis=1, keepdims=True).clip(min=1e-9)
    weights, gradient, loop = weights / size, gradient / size, loop / size
    need = least_drawn(grid, weights) + least_looped(grid, loop)
    return AggregatedRows(gradient, loop, need, plan, tie=grid.tie)


def cycle_laws(hull: Hull, plan: np.ndarray) -> AggregatedRows:
    """`line_flow_laws` for a model whose only voltage law is its cycles.

    Each cycle says |Σ drops·f over built corridors| ≤ Σ opening over unbuilt ones. So any
    multipliers `turns`, (lines, cycles), give a row that stands in for (2), with no leak:

        Σ loop·f over built corridors + Σ idle over unbuilt ones ≥ 0,
        loop = turns @ drops,  idle = |turns| @ opening            both (lines, corridors)

    For line l, w and `turns` are the least-squares fit of m·gradient + loop = e[l] over the lines,
    each weighted by its capacity. Here m is the circuits under `plan`, and e[l] the unit vector.
    """
    grid = hull.grid
    circuits = grid.existing + plan
    drops, opening = _closed_cycles(hull, circuits)
    lines = np.flatnonzero(circuits)
    typical = abs(grid.susceptance).mean()  # gives the cycles' rows the size of the buses'
    laws = np.vstack([incidence_matrix(grid).T.toarray() * circuits, drops * typical])
    scaled = laws[:, lines].T * grid.capacity[lines, None]
    fit = np.linalg.lstsq(scaled, np.diag(grid.capacity[lines]), rcond=1e-10)[0].T
    weights, turns = fit[:, : grid.bus_count], fit[:, grid.bus_count :] * typical
    return _with_both_signs(grid, plan, weights, turns @ drops, abs(turns) @ opening)


def _closed_cycles(hull: Hull, circuits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The model's cycles that `circuits` close, as two arrays of (cycles, corridors).

    `drops` is ±1/b along a cycle, and 0 on a tie. `opening` is its big-M, in radians, at each of
    its corridors that may stay unbuilt. A cycle through a phase shift has another form, and is
    left out.
    """
    grid = hull.grid
    cycles = [
        cut
        for cut in hull.stack.placed(hull.cuts)
        if cut.two_sided and not (cut.limit or cut.angles) and circuits[list(cut.switches)].all()
        if not any(grid.shift[c] for c, _ in cut.drops)
    ]
    drops, opening = np.zeros((2, len(cycles), grid.corridor_count))
    for row, cycle in enumerate(cycles):
        corridors, signs = np.array(cycle.drops).T
        drops[row, corridors] = signs * ~grid.tie[corridors] / grid.susceptance[corridors]
        opening[row, list(cycle.switches)] = cycle.big_m
    return drops, opening


def _with_both_signs(
    grid: GridArrays,
    plan: np.ndarray,
    weights: np.ndarray,
    loop: np.ndarray,
    idle: np.ndarray | None = None,
) -> AggregatedRows:
    """The sums for (w, loop), then for (−w, −loop), since a line may overload either way.

    `idle` marks a sum of cycles, which has no angles to pay for. It serves both signs.
    """
    weights, loop = np.vstack([weights, -weights]), np.vstack([loop, -loop])
    need = least_drawn(grid, weights) + (least_looped(grid, loop) if idle is None else 0)
    idle = None if idle is None else np.vstack([idle, idle])
    return AggregatedRows(gradient_of(grid, weights), loop, need, plan, idle, grid.tie)
