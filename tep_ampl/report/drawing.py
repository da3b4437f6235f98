"""One view of the network on its axes: in detail, or as an overview with no labels."""

import textwrap
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from tep_ampl.report import scene as look
from tep_ampl.report.labels import along, label_places
from tep_ampl.report.lettering import Lettering
from tep_ampl.report.view import View, unit

_MOST_BUSES_WITH_EVERY_LOADING = 14
_LONGEST_INSIDE = 3  # characters of a label that stands within its bus
_WRAPPINGS = ((20, 4), (13, 3), (13, 1))  # characters and lines of a name, as room allows
_ARROW_PLACE = 0.42  # of the way from the middle to an end, where a label has the middle
_CAPTION_RISE = 0.55  # hops above the row of unused buses
_PLAIN_BOX = {"boxstyle": "round,pad=0.1", "fc": "#FFFFFFCC", "lw": 0}


def _lines(axes: Axes, paths: np.ndarray, colours: object, width: float, style: str = "-") -> None:
    lines = LineCollection(list(paths), colors=colours, linewidths=width, linestyles=style)
    axes.add_collection(lines).set_zorder(1)


def _dots(axes: Axes, points: np.ndarray, **style: Any) -> None:
    axes.scatter(points[:, 0], points[:, 1], **style)


def _arrows(
    axes: Axes, spots: np.ndarray, heading: np.ndarray, colours: object, size: float
) -> None:
    axes.quiver(
        *spots.T, *unit(heading).T, color=colours, angles="xy", pivot="middle", units="inches",
        scale_units="inches", scale=8 / size, width=0.025 * size,
        headwidth=4, headlength=5, headaxislength=4.2, zorder=2,
    )  # fmt: skip


def _stage_bands(axes: Axes, view: View, width: float, bold: bool = False) -> None:
    """Draw a band behind each corridor that gains circuits, with a length for each stage."""
    scene, pieces, colours = view.scene, [], []
    for c in np.flatnonzero(view.shown & (scene.added > 0)).tolist():
        stages = scene.built_on(c)
        for stage, (low, high) in zip(
            stages, pairwise(np.linspace(-1, 1, len(stages) + 1)), strict=True
        ):
            pieces.append(along(view.paths[c], np.array([low, np.clip(0, low, high), high])))
            colours.append(stage.bold if bold else stage.band)
    _lines(axes, np.array(pieces), colours, width)


def _wrapped(name: str, most_width: int, most_lines: int) -> str:
    """The text, broken into lines of about equal length."""
    lines = len(textwrap.wrap(name, most_width))
    widths = range(min(most_width, max(map(len, name.split()))), most_width + 1)
    width = next(w for w in widths if len(textwrap.wrap(name, w)) <= lines)
    width = most_width if lines > most_lines else width
    return textwrap.fill(name, width, max_lines=most_lines, placeholder="…")


def _caption_shelf(view: View, letters: Lettering) -> None:
    if len(view.shelved):
        lack = "coordinates" if view.is_map else "circuit"
        points = view.points[view.shelved]
        above = np.array([points[:, 0].min(), points[:, 1].max() + _CAPTION_RISE])
        text = f"Buses with no {lack}:"
        letters.beside([text], above, 0, size=9.5, style="italic", color="#555555")


def draw_overview(view: View, axes: Axes, scale: float, areas: Sequence[np.ndarray]) -> None:
    """Draw a large grid faintly, but for what is built or fails. Each area gets a numbered box."""
    scene, paths = view.scene, view.paths
    _lines(axes, paths[view.shown], look.FAINT, 0.5)
    _lines(axes, view.points[view.dc_ends], look.DC_LINE, 1, "dashdot")
    _lines(axes, paths[scene.emptied], look.GONE, 1.5, "dotted")
    _stage_bands(axes, view, 2.2, bold=True)
    _lines(axes, paths[scene.links], look.DC_LINE, 1, "dashdot")
    _lines(axes, paths[scene.overloaded], look.RED, 2.2)
    built = [(stage.added > 0, stage.bold) for stage in scene.stages]
    for marked, colour in *built, (scene.overloaded, look.RED):
        _dots(axes, paths[marked, 1], s=12, c=colour, lw=0, zorder=2)  # some are very short
    if scene.agreed and (pointed := scene.arrows != 0).any():
        heading = scene.arrows[pointed, None] * (paths[pointed, 2] - paths[pointed, 0])
        _arrows(axes, paths[pointed, 1], heading, "#222222", 0.4)
    _dots(axes, view.points[view.shelved], s=4, c=look.FAINT, lw=0)
    short = view.points[scene.kinds == look.SHORT]
    _dots(axes, short, s=14, c=look.BUSES[look.SHORT][1], ec=look.RED, lw=0.4, zorder=3)
    letters = Lettering(axes, scale, paths[(scene.added > 0) | scene.overloaded, 1])
    for number, corridors in enumerate(areas, 1):
        points = paths[corridors].reshape(-1, 2)
        low, high = points.min(0) - 0.05 / scale, points.max(0) + 0.05 / scale
        x, y = [low[0], high[0], high[0], low[0]], [low[1], low[1], high[1], high[1]]
        axes.fill(x, y, fill=False, ec=look.INK, lw=0.9, zorder=4)
        box = {"boxstyle": "square,pad=0.15", "fc": look.INK, "lw": 0}
        corner = np.array([low[0], high[1]])
        letters.beside([str(number)], corner, 0, size=11, weight="bold", color="white", bbox=box)
    _caption_shelf(view, letters)


class Detail:
    """A drawing of a view with its labels. `left_out` counts those that found no room."""

    def __init__(self, view: View, axes: Axes, scale: float) -> None:
        self._view, self._scene, self._axes = view, view.scene, axes
        scene, shown = view.scene, view.shown
        self._small = len(scene.kinds) <= _MOST_BUSES_WITH_EVERY_LOADING
        notable = (scene.added > 0) | scene.overloaded
        self._labelled = shown & (notable | (scene.live | scene.emptied) & self._small)
        self._places = np.zeros(len(shown))
        self._places[shown] = label_places(view.paths[shown], self._labelled[shown])
        samples = [
            along(view.paths[shown], np.full(shown.sum(), p)) for p in np.linspace(-1, 1, 15)
        ]
        self._letters = Lettering(axes, scale, np.vstack(samples))
        self._labels = [bus.label for bus in scene.check.case.buses]
        roomy = len(view.buses) == len(self._labels) and not (view.is_map and scene.names)
        self._inside = roomy and max(map(len, self._labels)) <= _LONGEST_INSIDE
        self._radius = 9.0 if self._inside else 5.0  # points
        self.left_out = 0

    def draw(self) -> None:
        self._draw_corridors()
        self._draw_buses()
        _caption_shelf(self._view, self._letters)
        self._label_corridors()
        self._name_buses()

    def _draw_corridors(self) -> None:
        view, scene, axes = self._view, self._scene, self._axes
        paths, shown = view.paths, view.shown
        _stage_bands(axes, view, 11 if scene.dated else 9)
        if scene.dated:  # a white core keeps the loading's colour clear on a dark band
            _lines(axes, paths[shown & (scene.added > 0)], "white", 4.4)
        _lines(axes, paths[shown & scene.unbuilt], look.UNBUILT, 1, "dotted")
        _lines(axes, paths[shown & scene.emptied], look.GONE, 2, "dotted")
        for kind, style in (
            (shown & scene.old, "solid"),
            (shown & scene.live & ~scene.old, "dashed"),
            (shown & scene.links, "dashdot"),
        ):
            _lines(axes, paths[kind], scene.colours[kind], 2, style)
        _lines(axes, view.points[view.dc_ends], look.DC_LINE, 2, "dashdot")
        if (pointed := shown & (scene.arrows != 0)).any():
            paths, sense, moved = paths[pointed], scene.arrows[pointed], self._places[pointed]
            side = np.where(moved == 0, sense, -np.sign(moved))  # the half that has no label
            spots = along(paths, _ARROW_PLACE * side * self._labelled[pointed])
            heading = (sense * side)[:, None] * (along(paths, side) - paths[:, 1])
            _arrows(axes, spots, heading, "#222222" if scene.agreed else scene.colours[pointed], 1)

    def _draw_buses(self) -> None:
        buses, points, kinds = self._view.buses, self._view.points, self._scene.kinds
        for kind, (marker, fill, _) in enumerate(look.BUSES):
            x, y = points[buses[kinds[buses] == kind]].T
            area = (2 * self._radius) ** 2 * (0.85 if marker == "s" else 1)
            self._axes.scatter(x, y, area, fill, marker=marker, ec=look.INK, lw=0.8, zorder=4)
        self._letters.reserve(points[buses], self._radius)
        for b in buses if self._inside else ():
            size = 9 if len(self._labels[b]) < _LONGEST_INSIDE else 7.5
            x, y = points[b]
            self._axes.text(x, y, self._labels[b], size=size, ha="center", va="center", zorder=5)

    def _label_corridors(self) -> None:
        scene = self._scene
        for c in np.flatnonzero(self._labelled).tolist():
            parts = [
                f"+{stage.added[c]:.3g}" + ("" if stage.year is None else f" in {stage.year}")
                for stage in scene.built_on(c)
            ]
            if c in scene.gone:
                parts.append(scene.gone[c] if scene.emptied[c] else f"old {scene.gone[c]}")
            if scene.links[c]:
                parts.append("DC")
            elif scene.overloaded[c] or (self._small and scene.live[c]):
                parts.append(f"{scene.loading[c]:.0%}")
            ink = look.RED if scene.overloaded[c] else look.NEW_INK if scene.added[c] else look.INK
            if scene.emptied[c] and not scene.overloaded[c]:
                ink = look.GONE
            box = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": ink, "lw": 0.5}
            style = {"size": 8, "weight": "bold", "color": ink, "bbox": box}
            spots = along(
                self._view.paths[c], self._places[c] + np.array([0, 0.2, -0.2, 0.4, -0.4])
            )
            text = ("\n" if scene.dated else ", ").join(parts)
            if not self._letters.at(text, spots, **style):
                self.left_out += not self._letters.beside([text], spots[0], 2, **style)

    def _name_buses(self) -> None:
        """Label the buses, first those at the ends of what is built or overloaded."""
        scene, buses = self._scene, self._view.buses
        first = np.isin(buses, scene.ends[(scene.added > 0) | scene.overloaded])
        for b in buses[np.argsort(~first, kind="stable")]:
            label = self._labels[b]
            if self._inside and label not in scene.names:
                continue
            name = scene.names.get(label, label)
            if scene.map and scene.map.guessed[b]:
                name = f"({name})"
            texts = [_wrapped(name, width, lines) for width, lines in _WRAPPINGS]
            self.left_out += not self._letters.beside(
                texts, self._view.points[b], self._radius, size=8, bbox=_PLAIN_BOX
            )
