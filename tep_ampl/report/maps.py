"""Where to draw each bus of a case that has coordinates."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import spsolve

from tep_ampl.network.case import Case

_LEAST_LOCATED = 0.5  # of the buses


class Map(NamedTuple):
    points: np.ndarray  # the case's x and y; NaN for a bus with no path to one that has them
    guessed: np.ndarray  # the buses that have none of their own
    geographic: bool
    squeeze: float  # the drawn length of a unit of x, where one of y is 1


def map_of(case: Case) -> Map | None:
    """The buses' map. None if too few have coordinates, or if these are all the same."""
    grid = case.grid
    sites = [s for s in case.sites if s.bus in grid.position and None not in (s.x, s.y)]
    if len(sites) < _LEAST_LOCATED * grid.bus_count or len({(s.x, s.y) for s in sites}) < 2:
        return None
    points = np.full((grid.bus_count, 2), np.nan)
    points[[grid.position[s.bus] for s in sites]] = [(s.x, s.y) for s in sites]
    guessed, squeeze = np.isnan(points[:, 0]), 1.0
    if geographic := all(site.geographic for site in sites):
        longitude, latitude = points[~guessed].T
        if np.ptp(longitude % 360) < np.ptp(longitude) - 1:  # the grid spans the 180th meridian
            points[:, 0] %= 360
        squeeze = max(0.1, float(np.cos(np.radians((latitude.min() + latitude.max()) / 2))))
    return Map(_completed(points, grid.tail, grid.head), guessed, geographic, squeeze)


def _completed(points: np.ndarray, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """Put each bus that lacks a point at the mean of its neighbours: L_uu p_u = -L_uk p_k."""
    known = ~np.isnan(points[:, 0])
    links = sparse.csr_matrix((np.ones(len(tail)), (tail, head)), (len(points),) * 2)
    part = connected_components(links, directed=False)[1]
    if (unknown := ~known & np.isin(part, part[known])).any():
        rows = laplacian(links + links.T).tocsr()[unknown]
        points[unknown] = spsolve(rows[:, unknown].tocsc(), -rows[:, known] @ points[known])
    return points
