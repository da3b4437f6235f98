"""The figure of prices: a map for each grid, and duration curves."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from tep_ampl.answers.benefits import Benefits
from tep_ampl.evaluation.operating_cost import Operation
from tep_ampl.report.economics.operation import AFTER, BEFORE, grids
from tep_ampl.report.names import routes
from tep_ampl.report.scene import BOLD_NEW, DC_LINE, FAINT, INK, NEW, RED, Scene
from tep_ampl.report.sheet import Remark, Sheet
from tep_ampl.report.view import View
from tep_ampl.report.wording import is_dated
from tep_ampl.report.workbook import save

_CURVES: dict[str, dict[str, Any]] = {
    BEFORE: {"color": "#D55E00", "ls": "--"},
    AFTER: {"color": "#1F3864"},
}
_OFTEN = 0.05  # of the hours: a corridor that is congested for so long is drawn red
_MOST_NAMED_BUSES = 30
_SPIKE = 10  # times the usual price, from which the axis is logarithmic


def price_figure_sheet(benefits: Benefits, path: Path) -> Sheet:
    check, picture = benefits.check, io.BytesIO()
    title = f"{check.case.name}: prices and congestion"
    if is_dated(check.problem):
        title += f" from {check.conditions.years[-1]}"
    with rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((13, 8.6), layout="constrained")
        figure.suptitle(title, size=15, weight="bold", x=0.01, ha="left")
        rows = figure.add_gridspec(2, 1, height_ratios=[5, 3])
        _draw_maps(figure.add_subfigure(rows[0]), benefits)
        _draw_curves(figure.add_subfigure(rows[1]), benefits)
        figure.savefig(picture, format="png", dpi=130)
    note = "A duration curve sorts the hours of a year from the highest value to the lowest."
    return Sheet(
        "Price map", title, pd.DataFrame(), [Remark(note, check)],
        images=[save(path, picture.getvalue())],
        purpose="A map of mean prices, and duration curves of price, curtailment and loading.",
    )  # fmt: skip


def _draw_maps(figure: SubFigure, benefits: Benefits) -> None:
    check, compared = benefits.check, grids(benefits)
    view = View(Scene(check, None), np.arange(len(check.case.buses)))
    prices = np.concatenate([each.mean_price[-1] for each in compared.values()])
    known = prices[~np.isnan(prices)] if not np.isnan(prices).all() else np.zeros(1)
    low, high = np.percentile(known, [2, 98], method="nearest")  # a few buses don't set the scale
    scale = Normalize(low, max(high, low + 1))
    panels = figure.subplots(1, len(compared), squeeze=False)[0]
    for axes, (name, operation) in zip(panels, compared.items(), strict=True):
        _draw_corridors(axes, view, benefits, name)
        dots = axes.scatter(
            *view.points.T, np.clip(4000 / len(view.points), 8, 220), operation.mean_price[-1],
            cmap="viridis", norm=scale, ec=INK, lw=0.4, zorder=3, plotnonfinite=True,
        )  # fmt: skip
        if len(view.points) <= _MOST_NAMED_BUSES:
            _name_buses(axes, view, operation)
        axes.set(xticks=[], yticks=[], title=name)
        axes.set_aspect("equal", "datalim")
        axes.margins(0.12)
        axes.spines[:].set_color(FAINT)
    beyond = "both" if known.min() < low or known.max() > high else "neither"
    figure.colorbar(dots, ax=panels, label="Mean price per MWh", extend=beyond, pad=0.01)
    entries = [
        Line2D([], [], color=RED, lw=2, label=f"congested in over {_OFTEN:.0%} of the hours")
    ]
    if any(check.plan):
        entries.append(Line2D([], [], color=NEW, lw=7, label="circuits added"))
    if len(view.dc_ends):
        entries.append(Line2D([], [], color=DC_LINE, ls="dashdot", label="DC line"))
    figure.legend(handles=entries, loc="outside lower center", ncols=3, frameon=False)


def _draw_corridors(axes: Axes, view: View, benefits: Benefits, grid: str) -> None:
    conditions, operation = benefits.check.conditions, grids(benefits)[grid]
    last, service = benefits.check.problem.stages - 1, conditions.service
    built = np.array(benefits.check.schedule[last], float)
    if grid == BEFORE:
        built[:] = 0
    year = operation.yearly(np.ones(len(operation.passes)))[last]
    for paths, colour, width, style in (
        (view.paths[built > 0], NEW if view.detailed else BOLD_NEW, 7 if view.detailed else 3, "-"),
        (view.paths[service.ac_circuits(last, built) > 0], "#9AA5B1", 0.9, "-"),
        (view.paths[operation.congested_hours[last] > _OFTEN * year], RED, 2, "-"),
        (_dc_paths(view, benefits, service.link_counts(last, built)), DC_LINE, 1.5, "dashdot"),
    ):
        lines = LineCollection(list(paths), colors=colour, linewidths=width, linestyles=style)
        axes.add_collection(lines)


def _dc_paths(view: View, benefits: Benefits, links: np.ndarray) -> np.ndarray:
    case = benefits.check.case
    ends = [[case.grid.position[k.from_bus], case.grid.position[k.to_bus]] for k in case.dc_lines]
    return view.points[np.array(ends, int).reshape(-1, 2)[links > 0]]


def _name_buses(axes: Axes, view: View, operation: Operation) -> None:
    rows = zip(operation.problem.case.buses, view.points, operation.mean_price[-1], strict=True)
    for bus, point, price in rows:
        name = view.scene.names.get(bus.label, bus.label)[:18]
        axes.annotate(
            name if np.isnan(price) else f"{name}: {price:z,.1f}", tuple(point), (0, 10),
            textcoords="offset points", ha="center", size=8,
            bbox={"boxstyle": "round,pad=0.1", "fc": "#FFFFFFCC", "lw": 0},
        )  # fmt: skip


def _draw_curves(figure: SubFigure, benefits: Benefits) -> None:
    scenarios, compared = benefits.check.conditions.scenarios, grids(benefits)
    own = scenarios.of_stage(benefits.check.problem.stages - 1)
    first = next(iter(compared.values()))
    # The most congested corridor or, with none congested, the most loaded.
    c = int(np.lexsort([first.loading[own].max(axis=0), first.congested_hours[-1]])[-1])
    price, curtailed, loading = panels = figure.subplots(1, 3)
    for name, operation in compared.items():
        series = operation.load_price, operation.curtailed_mw, 100 * operation.loading[:, c]
        for axes, values in zip(panels, series, strict=True):
            _duration_curve(axes, values[own], scenarios.hours[own], name)
    price.set(title="Price that the load pays", ylabel="per MWh")
    paid = np.concatenate([each.load_price[own] for each in compared.values()])
    if len(paid := paid[paid > 0]) and paid.max() > _SPIKE * np.median(paid):
        price.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(np.median(paid))))
        price.yaxis.set_major_formatter("{x:,g}")
        price.set_ylabel("per MWh, logarithmic at the top")
    curtailed.set(title="Curtailment", ylabel="MW")
    loading.set(title=f"Loading of {routes(benefits.check.case)[c][:36]}", ylabel="%")
    for axes in panels:
        axes.set(xlabel="Hours of a year", xlim=(0, scenarios.hours[own].sum() or 1))
        drawn = np.nan_to_num([line.get_ydata() for line in axes.lines])
        axes.set_ylim(1.05 * drawn.min(initial=0), 1.05 * drawn.max(initial=1))
        axes.grid(color="#ECECEC")
        axes.spines[["top", "right"]].set_visible(False)
    price.legend(frameon=False)


def _duration_curve(axes: Axes, values: np.ndarray, hours: np.ndarray, grid: str) -> None:
    """Hours with no value come first, as a gap: they are those that fail."""
    order = np.argsort(-np.nan_to_num(values, nan=np.inf))
    edges, heights = (
        np.append(0, hours[order].cumsum()),
        np.append(values[order], values[order[-1]]),
    )
    axes.plot(edges, heights, drawstyle="steps-post", label=grid, clip_on=False, **_CURVES[grid])
