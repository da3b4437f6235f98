"""Text on a figure, set where it hides no other text and no bus."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

_POINTS = 72  # an inch
_LINE_SPACING = 1.15
_MARGIN = 1.5  # points around a text
_DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_STEPS = (0, 12, 26)  # points further out, where a thin line leads back
_LINES_A_STEP = 8  # samples of lines under a text that are as bad as a step further out


class Lettering:
    """The texts on one pair of axes. Lengths are in its units, of which an inch has `1 / scale`."""

    def __init__(self, axes: Axes, scale: float, line_samples: np.ndarray) -> None:
        self._axes, self._point, self._samples = axes, 1 / (scale * _POINTS), line_samples
        self._low, self._high = np.transpose([axes.get_xlim(), axes.get_ylim()])
        self._centres, self._halves = np.empty((0, 2)), np.empty((0, 2))

    def reserve(self, centres: np.ndarray, points: float) -> None:
        """Keep text off squares that reach so many points from these centres."""
        self._take(centres, np.full(centres.shape, points * self._point))

    def at(self, text: str, spots: np.ndarray, **look: Any) -> bool:
        """Centre the text on the first free spot. Return whether there was one."""
        half = self._half(text, look)
        if (free := self._free(spots, half)).any():
            self._write(text, spots[free.argmax()], half, look)
        return bool(free.any())

    def beside(self, texts: Sequence[str], anchor: np.ndarray, gap: float, **look: Any) -> bool:
        """Set the first text that has room near the anchor, on as few lines as can be."""
        steps = np.repeat(np.arange(len(_STEPS)), len(_DIRECTIONS))
        directions = np.tile(_DIRECTIONS, (len(_STEPS), 1))
        out = (gap + np.take(_STEPS, steps))[:, None] * self._point
        for text in texts:
            half = self._half(text, look)
            spots = anchor + directions * (half + out)
            if not (free := self._free(spots, half)).any():
                continue
            covered = (abs(spots[:, None] - self._samples) < half).all(2).sum(1)
            best = np.where(free, covered + _LINES_A_STEP * steps, np.inf).argmin()
            self._write(text, spots[best], half, look)
            if steps[best]:
                edge = anchor + directions[best] * out[best]
                self._axes.plot(*np.transpose([anchor, edge]), color="#555555", lw=0.5, zorder=3)
            return True
        return False

    def _half(self, text: str, look: dict[str, Any]) -> np.ndarray:
        font = FontProperties(size=look["size"], weight=look.get("weight", "normal"))
        lines = text.split("\n")
        width = max(text_to_path.get_text_width_height_descent(t, font, False)[0] for t in lines)
        size = np.array([1.04 * width, _LINE_SPACING * look["size"] * len(lines)])
        return (size / 2 + _MARGIN) * self._point

    def _free(self, spots: np.ndarray, half: np.ndarray) -> np.ndarray:
        hides = (abs(spots[:, None] - self._centres) < half + self._halves - 1e-9).all(2).any(1)
        return ~hides & ((spots - half >= self._low) & (spots + half <= self._high)).all(1)

    def _write(self, text: str, spot: np.ndarray, half: np.ndarray, look: dict[str, Any]) -> None:
        self._take(spot[None], half[None])
        self._axes.text(spot[0], spot[1], text, ha="center", va="center", zorder=6, **look)

    def _take(self, centres: np.ndarray, halves: np.ndarray) -> None:
        self._centres = np.vstack([self._centres, centres])
        self._halves = np.vstack([self._halves, halves])
