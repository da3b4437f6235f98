"""The most that a circuit needs to carry in any plan, whatever its rating.

A flow splits into paths, which carry no more than the buses draw, and directed cycles. A cycle of
bus ties alone can be taken away. Around any other the angles add up to 0, so

    Σ x·|f| / base_mva = Σ ∓shift

The cycle therefore holds a *driver*: a phase shift or a negative reactance. With no driver there is
no cycle. docs/models.md gives the bounds that follow.
"""

from typing import Protocol

import numpy as np

from tep_ampl.tolerance import TOLERANCE_MW

_GUESS = 10  # times what the buses draw


class _Grid(Protocol):
    """What `GridArrays` knows before it has the caps."""

    bus_count: int
    tail: np.ndarray
    head: np.ndarray
    existing: np.ndarray
    max_new: np.ndarray
    susceptance: np.ndarray
    shift: np.ndarray
    tie: np.ndarray
    least_flow: np.ndarray
    most_flow: np.ndarray

    def injection_range(self) -> tuple[np.ndarray, np.ndarray]: ...


def flow_caps(grid: _Grid) -> tuple[np.ndarray, np.ndarray]:
    """Each corridor's cap, in MW a circuit, and a mask of the drivers that have no known limit.

    If the mask has any, the caps are only guesses, but they still hold for the transport model.
    """
    circuits = grid.existing + grid.max_new
    usable = (circuits > 0) & (grid.least_flow <= grid.most_flow)
    limit = np.where(usable, np.maximum(grid.most_flow, -grid.least_flow), 0)
    least, most = grid.injection_range()
    drawn = np.ceil(np.maximum(-least, 0).sum() + 2 * TOLERANCE_MW)
    negative = usable & (grid.susceptance < 0)
    drivers = negative | (usable & (grid.shift != 0))
    if not drivers.any():
        return np.full(len(limit), drawn), drivers

    at_bus = np.maximum(most, -least) + 2 * TOLERANCE_MW
    limit = np.where(negative, np.minimum(limit, _beside(grid, circuits * limit, at_bus)), limit)
    unknown = negative & np.isinf(limit)
    limit[unknown] = _GUESS * drawn
    # A positive reactance on a cycle takes no more angle than all the drivers push around it.
    push = abs(grid.shift[usable]).sum() + (limit / -grid.susceptance)[negative].sum()
    by_angle = np.where(negative, limit, np.maximum(drawn, push * grid.susceptance))
    limit = np.where(grid.tie, limit, np.minimum(limit, by_angle))
    # Every cycle crosses a corridor that is no tie, and every cycle crosses a driver.
    caps = np.where(grid.tie, drawn + (circuits * limit)[~grid.tie].sum(), by_angle)
    caps = np.minimum(caps, drawn + (circuits * np.minimum(limit, caps))[drivers].sum())
    if unknown.any():  # with no voltage law, a cycle is needed only for a flow that is forced
        forced = np.where(usable, abs(np.clip(0, grid.least_flow, grid.most_flow)), 0)
        caps = np.maximum(caps, drawn + circuits @ forced)
    return np.floor(caps) + 1, unknown


def _beside(grid: _Grid, carried: np.ndarray, at_bus: np.ndarray) -> np.ndarray:
    """The most that a bus and its other corridors can pass on, at each corridor's tighter end."""
    unlimited = np.isinf(carried)
    finite = np.where(unlimited, 0, carried)
    ends = np.array([grid.tail, grid.head])
    total, open_ended = (
        np.bincount(ends.ravel(), np.tile(each, 2), grid.bus_count) for each in (finite, unlimited)
    )
    others = np.where(open_ended[ends] > unlimited, np.inf, np.maximum(total[ends] - finite, 0))
    return (others + at_bus[ends]).min(axis=0)
