"""Some of a grid's buses, or all, laid out for one pair of axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tep_ampl.report.layout import apart, bus_positions, shelve
from tep_ampl.report.scene import Scene

MOST_LABELLED_BUSES = 250
_BOW = 0.16  # hops between the middles of corridors that join the same two buses
_MAP_SPACING = 0.42  # between buses that stand on each other


class View:
    """The positions of some buses and their corridors, which are numbered as in the whole case.

    A unit of `points` is about a hop.
    """

    def __init__(self, scene: Scene, buses: np.ndarray) -> None:
        self.scene, self.buses = scene, buses
        self.detailed = len(buses) <= MOST_LABELLED_BUSES
        self.shown = scene.drawn & np.isin(scene.ends, buses).all(1)
        self.dc_ends = scene.dc_ends[np.isin(scene.dc_ends, buses).all(1)]
        lines = np.searchsorted(buses, np.vstack([scene.ends[self.shown], self.dc_ends]))
        self.points = np.zeros((len(scene.kinds), 2))
        self._stretch: np.ndarray | None = None  # from a map's coordinates to points
        if scene.map and np.isfinite(scene.map.points[buses]).any():
            self.shelved = buses[np.isnan(scene.map.points[buses, 0])]
            self.points[buses] = self._on_map(scene.map.points[buses], scene.map.squeeze)
        else:
            self.shelved = np.delete(buses, lines.ravel())
            possible = np.vstack([scene.ends[np.isin(scene.ends, buses).all(1)], self.dc_ends])
            self.points[buses] = bus_positions(len(buses), lines, np.searchsorted(buses, possible))
        self.paths = self._paths()

    @property
    def is_map(self) -> bool:
        return self._stretch is not None

    def _on_map(self, coordinates: np.ndarray, squeeze: float) -> np.ndarray:
        placed = np.isfinite(coordinates[:, 0])
        extent = np.ptp(coordinates[placed] * [squeeze, 1], axis=0).max() or 1.0
        self._stretch = np.array([squeeze, 1]) * max(6, 1.7 * len(placed) ** 0.5) / extent
        points = np.zeros_like(coordinates)
        points[placed] = coordinates[placed] * self._stretch
        if self.detailed:
            points[placed] = apart(points[placed], _MAP_SPACING)
        return shelve(points, np.flatnonzero(~placed))

    def _paths(self) -> np.ndarray:
        """Tail, middle and head of each corridor. Parallel ones bow apart."""
        ends = self.scene.ends
        paths = self.points[ends[:, [0, 0, 1]]]
        paths[:, 1] = paths[:, ::2].mean(1)
        parallel: dict[tuple[int, ...], list[int]] = {}
        for c in np.flatnonzero(self.shown & self.detailed).tolist():
            parallel.setdefault(tuple(sorted(ends[c])), []).append(c)
        for (i, j), group in parallel.items():
            across = unit(self.points[j] - self.points[i])[::-1] * [-1, 1]
            places = np.arange(len(group)) - (len(group) - 1) / 2
            paths[group, 1] += np.outer(places * 2 * _BOW / max(1, len(group) - 1) ** 0.5, across)
        return paths

    def extent(self, margin: float) -> tuple[np.ndarray, np.ndarray]:
        points = self.points[self.buses]
        return points.min(0) - margin, points.max(0) + margin

    def frame(self, axes: Axes, inches: np.ndarray, margin: float) -> float:
        """Fit the view into axes of this size, and return the inches that a unit then takes."""
        low, high = self.extent(margin)
        scale = float((inches / (high - low)).min())
        low, high = (low + high + np.outer([-1, 1], inches / scale)) / 2
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[])
        for spine in axes.spines.values():
            spine.set_color("#C8C8C8")
        if self._stretch is None or self.scene.map is None:
            return scale
        for k, axis in enumerate((axes.xaxis, axes.yaxis)):
            first, last = low[k] / self._stretch[k], high[k] / self._stretch[k]
            ticks = MaxNLocator(max(2, int(inches[k] / 1.5)), steps=[1, 2, 5, 10]).tick_values(
                first, last
            )
            ticks = [tick for tick in ticks if first < tick < last]
            words = [_degrees(t, k) if self.scene.map.geographic else f"{t:,.9g}" for t in ticks]
            axis.set_ticks(np.multiply(ticks, self._stretch[k]), words)
        axes.tick_params(labelsize=7, length=0, colors="#777777")
        axes.tick_params("y", labelrotation=90)
        axes.grid(color="#ECECEC", lw=0.6)
        axes.set_axisbelow(True)
        return scale


def _degrees(value: float, axis: int) -> str:
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°{('EW', 'NS')[axis][int(value < 0)] if value else ''}"


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)
