"""Where to draw each bus of a case with no coordinates: distance stands for hops."""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

_LEAST_SPACING = 0.62  # hops between two buses
_LEAST_CLEARANCE = 0.3  # hops between a bus and a line that passes it
_MOST_BUSES_TO_POLISH = 250
_MOST_BUSES_FOR_STRESS = 1200
_PIVOTS = 50
_SHELF_SPACING = 0.7  # hops between the buses that have no line


def bus_positions(count: int, ends: np.ndarray, corridors: np.ndarray | None = None) -> np.ndarray:
    """A point for each bus, about 1 from its neighbours. `ends` has a row for each line drawn.

    `corridors` has one for each line that could be drawn. Drawings that share them face the same
    way. Buses with no line stand in rows under the network.
    """
    joined, renumbered = np.unique(ends, return_inverse=True)
    lines = np.unique(np.sort(renumbered.reshape(-1, 2), axis=1), axis=0)
    points = np.zeros((count, 2))
    points[joined] = _network_positions(len(joined), lines)
    if corridors is not None and len(joined) > 2:
        points[joined] = _facing(points[joined], _sketch(count, corridors)[joined])
    return shelve(points, np.setdiff1d(np.arange(count), joined))


def shelve(points: np.ndarray, alone: np.ndarray) -> np.ndarray:
    """Stand these buses in rows under the others."""
    others = np.delete(points, alone, axis=0) if len(alone) < len(points) else points
    in_a_row = int(max(np.ptp(others[:, 0]) / _SHELF_SPACING, 2 * len(alone) ** 0.5, 1))
    row, place = np.divmod(np.arange(len(alone)), in_a_row)
    points[alone] = others.min(0) + _SHELF_SPACING * np.column_stack([place, -1.8 - row])
    return points


def apart(points: np.ndarray, least: float) -> np.ndarray:
    """Nudge points until none is much closer than `least` to another."""
    points = points + np.random.default_rng(0).normal(0, 1e-3 * least, points.shape)
    for _ in range(60):
        points = points + 0.4 * _crowding(points, least)
    return points


def _crowding(points: np.ndarray, least: float) -> np.ndarray:
    """The push on each point from those that are too close."""
    move = np.zeros_like(points)
    i, j = KDTree(points).query_pairs(least, output_type="ndarray").T
    push = _push(points[i] - points[j], least)
    np.add.at(move, i, push)
    np.add.at(move, j, -push)
    return move


def offsets_from_segments(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The vector to each point from the nearest spot on each segment: (points, segments, 2)."""
    along, offsets = ends - starts, points[:, None] - starts
    shares = ((offsets * along).sum(2) / np.maximum((along**2).sum(1), 1e-9)).clip(0, 1)
    return offsets - shares[..., None] * along


def _network_positions(count: int, lines: np.ndarray) -> np.ndarray:
    if count < 3:
        return np.column_stack([2.0 * np.arange(count), np.zeros(count)])
    rng = np.random.default_rng(0)
    pivots = np.arange(count)
    if count > _MOST_BUSES_FOR_STRESS:
        pivots = rng.choice(count, _PIVOTS, replace=False)
    hops = _hops(count, lines, pivots)
    start = _projection(hops) + rng.normal(0, 0.05, (count, 2))
    if count > _MOST_BUSES_FOR_STRESS:
        return _level(start)
    if count > _MOST_BUSES_TO_POLISH:
        return _level(_relax(start, hops, 40))
    starts = [start + rng.normal(0, noise, (count, 2)) for noise in np.linspace(0, 4, 12)]
    drawings = [_relax(points, hops, 150) for points in starts]
    return _level(_spread(min(drawings, key=lambda points: _crossings(points, lines)), lines))


def _sketch(count: int, lines: np.ndarray) -> np.ndarray:
    """A quick drawing, which only needs to tell the sides of the network apart."""
    pivots = np.arange(0, count, max(1, count // _PIVOTS))
    return _level(_projection(_hops(count, np.unique(np.sort(lines, axis=1), axis=0), pivots)))


def _facing(points: np.ndarray, sketch: np.ndarray) -> np.ndarray:
    """Mirror each axis of a level drawing that runs against the same axis of the sketch."""
    agreement = (points * sketch).sum(0)
    return points * np.where(agreement < 0, -1, 1)


def _hops(count: int, lines: np.ndarray, pivots: np.ndarray) -> np.ndarray:
    degree = np.bincount(lines.ravel(), minlength=count)
    # Lines between busy buses are longer, which opens up the meshed core.
    lengths = 0.7 + 0.25 * degree[lines].min(1).clip(max=6)
    graph = coo_array((lengths, tuple(lines.T.astype(np.int32))), (count, count))
    hops = shortest_path(graph.tocsr(), directed=False, indices=pivots).T
    joined = np.isfinite(hops)
    return np.where(joined, hops, 0.6 * hops[joined].max() + 1)


def _projection(hops: np.ndarray) -> np.ndarray:
    """Classical scaling, from the distances to some of the buses."""
    squares = hops[:, :: max(1, hops.shape[1] // _PIVOTS)] ** 2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    points = centred @ eigh(centred.T @ centred)[1][:, -2:]
    return points * hops.max() / max(np.ptp(points), 1e-9)


def _relax(points: np.ndarray, hops: np.ndarray, rounds: int) -> np.ndarray:
    """Stress majorisation: bring drawn distances near the hops, the short ones above all."""
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag(weight.sum(1)) - weight + 1 / len(hops))
    wanted = weight * hops
    for _ in range(rounds):
        pull = wanted / np.maximum(cdist(points, points), 1e-9)
        points = inverse @ (pull.sum(1, keepdims=True) * points - pull @ points)
    return points


def _crossings(points: np.ndarray, lines: np.ndarray) -> int:
    tail, head = (points @ [1, 1j])[lines.T]
    along = (head - tail).conj()[:, None]
    sides = [(along * (end - tail[:, None])).imag for end in (tail, head)]
    straddles = sides[0] * sides[1] < -1e-12
    return int((straddles & straddles.T).sum())


def _spread(points: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Nudge buses off each other, and off the lines that only pass them."""
    tails, heads = lines.T
    passing = np.ones((len(points), len(lines)), bool)
    passing[lines.T, np.arange(len(lines))] = False
    for _ in range(60):
        move = _crowding(points, _LEAST_SPACING)
        offsets = offsets_from_segments(points, points[tails], points[heads])
        push = _push(offsets, _LEAST_CLEARANCE) * passing[..., None]
        move += push.sum(1)
        for end in (tails, heads):
            np.add.at(move, end, -push.sum(0) / 2)
        points = points + 0.4 * move
    return points


def _push(offsets: np.ndarray, least: float) -> np.ndarray:
    distance = np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), 1e-9)
    return offsets / distance * np.maximum(least - distance, 0)


def _level(points: np.ndarray) -> np.ndarray:
    """Turn the drawing so that its long side lies across the page."""
    centred = points - points.mean(0)
    return centred @ eigh(centred.T @ centred)[1][:, ::-1]
