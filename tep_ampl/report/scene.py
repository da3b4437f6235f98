"""What a figure shows of a plan: the look of each corridor and bus, and its legend."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from tep_ampl.answers.reasons import worst_flow
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.report.maps import map_of
from tep_ampl.report.names import bus_names
from tep_ampl.report.projects import departures
from tep_ampl.report.tables import OVERLOADED
from tep_ampl.tolerance import TOLERANCE_MW

INK, RED, NEW, NEW_INK = "#333333", "#D0021B", "#A8E6B0", "#14632B"
UNBUILT, DC_LINE, FAINT, BOLD_NEW = "#808080", "#8E44AD", "#C3CAD2", "#1E9E46"
GONE = "#8C5A2B"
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


def _stages(check: Evaluation) -> list[Stage]:
    """The stages that build. Their colours go from dark to light, which needs no colour vision."""
    added = np.diff(np.array(check.schedule, float), axis=0, prepend=0)
    building = np.flatnonzero(added.any(1)).tolist()
    if check.problem.stages == 1:
        return [Stage(None, added[t], NEW, BOLD_NEW) for t in building]
    shades = map(to_hex, colormaps["viridis"](np.linspace(0.1, 0.92, len(building))))
    pairs = zip(building, shades, strict=True)
    return [Stage(check.conditions.years[t], added[t], shade, shade) for t, shade in pairs]


class Scene:
    """A plan as it is drawn: the worst loadings in any condition, and the last peak's flows."""

    def __init__(self, check: Evaluation, directions: Sequence[int] | np.ndarray | None) -> None:
        peak = check.peak
        case, grid, service = peak.case, peak.case.grid, check.conditions.service
        self.check, self.stages, self.loading = check, _stages(check), check.loading
        self.dated = any(stage.year is not None for stage in self.stages)
        self.names, self.map = bus_names(case), map_of(case)
        self.added, self.old = np.array(check.schedule[-1], float), grid.existing > 0
        self.live = self.old | (np.array(peak.plan) > 0)  # with an AC circuit
        self.gone = {c: left.how for c, left in departures(check, check.problem.stages - 1).items()}
        self.emptied = np.isin(np.arange(len(self.live)), list(self.gone)) & ~self.live
        # A DC line that gains links is drawn on the path of its corridor, and any other directly.
        self.links, sent = service.is_link & (self.added > 0), peak.forced_flow.copy()
        dc_ends = []
        for d, line in enumerate(check.case.dc_lines):
            if d in service.links and self.links[service.links[d]]:
                sent[service.links[d]] = peak.forced.dc_flow[d]
            elif line.existing:
                dc_ends.append((grid.position[line.from_bus], grid.position[line.to_bus]))
        self.dc_ends = np.array(dc_ends, int).reshape(-1, 2)
        self.agreed = directions is not None
        flowing = np.sign(sent) * (np.abs(sent) > TOLERANCE_MW)
        self.arrows = flowing if directions is None else np.asarray(directions)
        self.drawn = self.live | self.emptied | (self.added > 0) | (self.arrows != 0)
        self.unbuilt = self.drawn & ~(self.live | self.emptied | self.links)
        self.ends = np.column_stack([grid.tail, grid.head])
        band = np.searchsorted([band[0] for band in _LOADINGS], self.loading)
        self.colours = np.where(
            self.links, DC_LINE, np.array([band[1] for band in _LOADINGS])[band]
        )
        self.overloaded = self.loading > OVERLOADED
        worst = peak if check.verdicts[0].passes else worst_flow(check)
        short = worst.shed + worst.spill > TOLERANCE_MW
        self.kinds = np.select([short, grid.gen_max > 0, grid.demand != 0], [SHORT, 0, 1], 2)

    def built_on(self, corridor: int) -> list[Stage]:
        return [stage for stage in self.stages if stage.added[corridor]]

    def legend(self) -> list[Line2D]:
        def entry(label: str, colour: str = INK, **look: Any) -> Line2D:
            return Line2D([], [], color=colour, label=label, **look)

        entries = [entry("existing corridor", lw=2)]
        if self.added[~self.links].any():
            entries += [entry("new corridor", lw=2, ls="dashed")]
        for year, _, colour, _ in self.stages:
            what = "circuits added" if year is None else f"added in {year}"
            entries.append(entry(f"{what} (+n)", colour, lw=8))
        if self.unbuilt.any():
            entries.append(entry("not built", UNBUILT, lw=1, ls="dotted"))
        if self.emptied.any():
            ways = sorted({how for c, how in self.gone.items() if self.emptied[c]})
            entries.append(entry(" or ".join(ways), GONE, lw=2, ls="dotted"))
        if len(self.dc_ends) or self.links.any():
            entries.append(entry("DC line", DC_LINE, lw=2, ls="dashdot"))
        meaning = "agreed flow direction" if self.agreed else "flow direction"
        entries.append(entry(meaning, marker=">", lw=0))
        bands = _LOADINGS if self.overloaded.any() else _LOADINGS[:-1]
        entries += [entry(label, colour, lw=2.5) for _, colour, label in bands]
        for marker, fill, label in (BUSES[kind] for kind in np.unique(self.kinds)):
            entries.append(entry(label, marker=marker, mfc=fill, ms=10, lw=0))
        return entries
