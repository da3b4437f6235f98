"""What a figure shows of a plan: the look of each corridor and bus, and its legend."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.report.maps import map_of
from tep_ampl.report.names import bus_names
from tep_ampl.report.tables import OVERLOADED
from tep_ampl.report.wording import Judged, peak_of
from tep_ampl.tolerance import TOLERANCE_MW

INK, RED, NEW, NEW_INK = "#333333", "#D0021B", "#A8E6B0", "#14632B"
UNBUILT, DC_LINE, FAINT, BOLD_NEW = "#808080", "#8E44AD", "#C3CAD2", "#1E9E46"
_LOADINGS = (  # up to, colour, legend
    (0.6, "#9AA5B1", "loaded under 60 %"),
    (0.9, "#2F7EBB", "60 to 90 %"),
    (OVERLOADED, "#E08600", "90 to 100 %"),
    (np.inf, RED, "overloaded"),
)
BUSES = (  # marker, fill, legend
    ("s", "#FFE9A8", "generation"),
    ("o", "#DCE9F7", "load"),
    ("o", "white", "neither"),
    ("o", "#FF9C9C", "sheds load or strands power"),
)
SHORT = len(BUSES) - 1


class Stage(NamedTuple):
    year: int | None  # None if the plan has only one stage
    added: np.ndarray
    band: str  # its colour behind a line
    bold: str  # its colour as a line


def _stages(judged: Judged) -> list[Stage]:
    """Those that build. Their colours go from dark to light, which needs no colour vision."""
    if not isinstance(judged, Evaluation) or len(judged.schedule) == 1:
        stages = [Stage(None, np.array(peak_of(judged).plan, float), NEW, BOLD_NEW)]
        return [stage for stage in stages if stage.added.any()]
    added = np.diff(np.array(judged.schedule, float), axis=0, prepend=0)
    building = np.flatnonzero(added.any(1)).tolist()
    shades = map(to_hex, colormaps["viridis"](np.linspace(0.1, 0.92, len(building))))
    pairs = zip(building, shades, strict=True)
    return [Stage(judged.conditions.years[t], added[t], shade, shade) for t, shade in pairs]


class Scene:
    """Under conditions, `check` is the peak's power flow, and a loading is the worst in any."""

    def __init__(self, judged: Judged, directions: Sequence[int] | np.ndarray | None) -> None:
        check = failing = peak_of(judged)
        case, grid = check.case, check.case.grid
        self.judged, self.stages = judged, _stages(judged)
        self.dated = any(stage.year is not None for stage in self.stages)
        self.check, self.names, self.map = check, bus_names(case), map_of(case)
        self.loading = check.forced_loading
        if isinstance(judged, Evaluation):
            self.loading = judged.loading
            if not (worst := judged.verdicts[0]).passes:
                failing = judged.flow(worst.condition)
                self.loading = np.maximum(self.loading, failing.forced_loading)
        self.added, self.old = np.array(check.plan, float), grid.existing > 0
        self.live = self.old | (self.added > 0)
        self.agreed = directions is not None
        flowing = np.sign(check.forced_flow) * (np.abs(check.forced_flow) > TOLERANCE_MW)
        self.arrows = flowing if directions is None else np.asarray(directions)
        self.drawn = self.live | (self.arrows != 0)
        self.ends = np.column_stack([grid.tail, grid.head])
        dc_ends = [grid.position[bus] for line in case.dc_lines for bus in line[1:3]]
        self.dc_ends = np.array(dc_ends, int).reshape(-1, 2)
        band = np.searchsorted([band[0] for band in _LOADINGS], self.loading)
        self.colours = np.array([band[1] for band in _LOADINGS])[band]
        self.overloaded = self.loading > OVERLOADED
        short = failing.shed + failing.spill > TOLERANCE_MW
        self.kinds = np.select([short, grid.gen_max > 0, grid.demand != 0], [SHORT, 0, 1], 2)

    def built_on(self, corridor: int) -> list[Stage]:
        return [stage for stage in self.stages if stage.added[corridor]]

    def legend(self) -> list[Line2D]:
        def entry(label: str, colour: str = INK, **look: Any) -> Line2D:
            return Line2D([], [], color=colour, label=label, **look)

        entries = [entry("existing corridor", lw=2)]
        if self.added.any():
            entries += [entry("new corridor", lw=2, ls="dashed")]
        for year, _, colour, _ in self.stages:
            what = "circuits added" if year is None else f"added in {year}"
            entries.append(entry(f"{what} (+n)", colour, lw=8))
        if (self.drawn & ~self.live).any():
            entries.append(entry("not built", UNBUILT, lw=1, ls="dotted"))
        if len(self.dc_ends):
            entries.append(entry("DC line", DC_LINE, lw=2, ls="dashdot"))
        meaning = "agreed flow direction" if self.agreed else "flow direction"
        entries.append(entry(meaning, marker=">", lw=0))
        bands = _LOADINGS if self.overloaded.any() else _LOADINGS[:-1]
        entries += [entry(label, colour, lw=2.5) for _, colour, label in bands]
        for marker, fill, label in (BUSES[kind] for kind in np.unique(self.kinds)):
            entries.append(entry(label, marker=marker, mfc=fill, ms=10, lw=0))
        return entries
