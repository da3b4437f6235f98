"""The figure of the network under a plan: the whole grid and, if it is large, some areas of it."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.network.validation import listed
from tep_ampl.report.areas import areas
from tep_ampl.report.drawing import Detail, draw_overview
from tep_ampl.report.scene import INK, RED, SHORT, Scene
from tep_ampl.report.view import View
from tep_ampl.report.wording import cost_phrase, counted, dc_verdict, is_dated, priced, undiscounted
from tep_ampl.report.workbook import save

# Lengths are in inches.
_TOP, _BOTTOM, _EDGE, _CAPTION_LINE, _LEGEND_LINE = 0.95, 0.85, 0.3, 0.17, 0.21
_LARGE_WIDTH, _OVERVIEW_HEIGHTS, _PANEL_HEIGHT, _PANEL_GAP = 15.0, (4.0, 9.0), 4.3, 0.55
_AREA_BUSES, _NAMED_AREA_BUSES = 24, 14
_PANELS_IN_A_ROW = 3
_CHARACTERS = 12.5  # of a subtitle, an inch


def draw_network(
    check: Evaluation,
    path: str | PathLike[str],
    title: str,
    directions: Sequence[int] | np.ndarray | None = None,
) -> Path:
    """Save the figure in the format of the path's suffix, and return where it went.

    Arrows show the plan's flows, or `directions` if given: +1, -1 or 0 for each corridor.
    """
    path, picture = Path(path), io.BytesIO()
    # Labels are the user's text, in which a dollar sign is a dollar sign.
    with rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = network_figure(Scene(check, directions), title)
        figure.savefig(picture, format=path.suffix[1:] or "png", dpi=130)
    return save(path, picture.getvalue())


def network_figure(scene: Scene, title: str) -> Figure:
    whole = View(scene, np.arange(len(scene.kinds)))
    figure, captions = _small_grid(whole) if whole.detailed else _large_grid(whole)
    if scene.map and (guessed := scene.map.guessed.sum()):
        captions.append(
            f"Buses with no coordinates ({guessed:,}) stand among their neighbours, in brackets."
        )
    if scene.check.conditions.stated:
        captions += _condition_captions(scene.check)
    width, height = figure.get_size_inches()
    left, characters = _EDGE / width, int(_CHARACTERS * width)
    figure.text(left, 1 - 0.38 / height, title, size=15, weight="bold")
    colour = INK if scene.check.dc_feasible and not scene.check.broken_rules else RED
    subtitle = textwrap.fill(_subtitle(scene), characters, max_lines=2, placeholder="…")
    figure.text(left, 1 - 0.5 / height, subtitle, size=10, color=colour, va="top")
    caption = textwrap.fill(" ".join(captions), int(1.1 * characters))
    figure.text(left, _footer(scene, width) / height, caption, size=9, color=INK, va="top")
    columns = _legend_columns(width)
    figure.legend(handles=scene.legend(), loc="lower center", ncols=columns, frameon=False)
    return figure


def _subtitle(scene: Scene) -> str:
    check, unit = scene.check, scene.check.case.cost_unit
    plain = not (is_dated(check.problem) or check.operation)
    cost = priced(check.cost, unit) if plain else cost_phrase(check)
    built = f"{counted(scene.added.sum(), 'new circuit')}, {cost}. " if scene.added.any() else ""
    if check.shed_mw and not (
        check.dc_feasible or check.conditions.stated
    ):  # or else the caption says so
        return f"{built}{dc_verdict(check)} Loadings are those with all reachable load served."
    return built + dc_verdict(check)


def _condition_captions(check: Evaluation) -> list[str]:
    peak = check.conditions.name(check.conditions.peaks[-1])
    captions = [f"Each loading is the corridor's worst in any condition. Arrows are for: {peak}."]
    if not check.verdicts[0].passes:
        captions.append(
            "Loadings are with all reachable load served. Pink buses are the worst condition's."
        )
    return captions


def _legend_columns(width: float) -> int:
    return 6 if width > 13 else 4


def _footer(scene: Scene, width: float) -> float:
    """The height of the legend and the captions. Stages and conditions make both longer."""
    rows = -(-len(scene.legend()) // _legend_columns(width))
    more = (max(rows - 3, 0) + 1) * _LEGEND_LINE if scene.check.conditions.stated else 0
    return _BOTTOM + 2 * _CAPTION_LINE + more


def _page(scene: Scene, width: float, height: float) -> Figure:
    """A figure with room for axes of this height, between its headings and its captions."""
    return Figure((width, _TOP + height + _EDGE + _footer(scene, width)))


def _axes(figure: Figure, left: float, top: float, inches: np.ndarray) -> Axes:
    """New axes of this size, `top` inches below the headings."""
    page = figure.get_size_inches()
    x, y, width, height = np.array([left, page[1] - _TOP - top - inches[1], *inches]) / [
        *page,
        *page,
    ]
    return figure.add_axes((x, y, width, height))


def _named(view: View) -> bool:
    """Whether its buses need room for more than a number."""
    buses = view.scene.check.case.buses
    return bool(view.scene.names) or max(len(buses[b].label) for b in view.buses) > 6


def _detail(view: View, axes: Axes, inches: np.ndarray) -> int:
    detail = Detail(view, axes, view.frame(axes, inches, 0.9 if _named(view) else 0.6))
    detail.draw()
    return detail.left_out


def _left_out(count: int) -> list[str]:
    return [f"There was no room for {counted(count, 'label')}."] if count else []


def _small_grid(view: View) -> tuple[Figure, list[str]]:
    low, high = view.extent(0.6)
    across, down = high - low
    width = float(np.clip((1.3 if _named(view) else 0.95) * across, 9, 20))
    tallest = 1.2 * width if view.is_map else 0.8 * width
    if len(view.buses) < 15 and not (view.is_map or _named(view)):
        tallest = 5
    inches = np.array([width - 2 * _EDGE, np.clip(width * down / across, 2, tallest)])
    figure = _page(view.scene, width, inches[1])
    axes = _axes(figure, _EDGE, 0, inches)
    axes.set_frame_on(view.is_map)
    return figure, _left_out(_detail(view, axes, inches))


def _large_grid(view: View) -> tuple[Figure, list[str]]:
    """An overview, and the areas where a plan fails or, if it works, where it spends the most."""
    scene, drawn = view.scene, view.scene.drawn
    spent = scene.added * [corridor.cost for corridor in scene.check.case.corridors]
    failing = scene.overloaded.any()
    weight = scene.overloaded * scene.loading if failing else spent + 1e-9 * scene.added
    size = _NAMED_AREA_BUSES if _named(view) else _AREA_BUSES
    chosen = areas(len(scene.kinds), scene.ends[drawn], weight[drawn], size)
    low, high = view.extent(0.6)
    height = float(np.clip(_LARGE_WIDTH * (high - low)[1] / (high - low)[0], *_OVERVIEW_HEIGHTS))
    rows = -(-len(chosen) // _PANELS_IN_A_ROW)
    figure = _page(scene, _LARGE_WIDTH, height + rows * (_PANEL_HEIGHT + _PANEL_GAP))
    inches = np.array([_LARGE_WIDTH - 2 * _EDGE, height])
    axes = _axes(figure, _EDGE, 0, inches)
    marked = [(weight > 0) & np.isin(scene.ends, buses).all(1) for buses in chosen]
    draw_overview(view, axes, view.frame(axes, inches, 0.04 * (high - low).max()), marked)

    step = (_LARGE_WIDTH - _EDGE) / _PANELS_IN_A_ROW
    inches, seen, left_out = np.array([step - _EDGE, _PANEL_HEIGHT]), np.zeros_like(drawn), 0
    for k, buses in enumerate(chosen):
        row, column = divmod(k, _PANELS_IN_A_ROW)
        top = height + _PANEL_GAP + row * (_PANEL_HEIGHT + _PANEL_GAP)
        axes, area = _axes(figure, _EDGE + column * step, top, inches), View(scene, buses)
        left_out += _detail(area, axes, inches)
        seen |= area.shown
        what = _overloads(scene, area.shown) if failing else _investment(scene, area.shown)
        axes.set_title(f"Area {k + 1}: {what}", loc="left", size=10, weight="bold", color=INK)
    gaining = "corridors in a year's colour" if scene.dated else "green corridors"
    marks = [f"{gaining} gain circuits"] if scene.added.any() else []
    marks += ["red corridors are overloaded"] if failing else []
    marks += ["pink buses fall short"] if (scene.kinds == SHORT).any() else []
    caption = f"In the top view, {listed(marks)}." if marks else ""
    if chosen:
        share = _overloads if failing else _investment
        caption += (
            f" The areas show {share(scene, seen)}, of {share(scene, drawn)} in all. Lines that "
            "leave an area are not drawn in it."
        )
        if scene.dated and not failing:
            caption += " These costs are not discounted."
    return figure, [caption, *_left_out(left_out)]


def _overloads(scene: Scene, corridors: np.ndarray) -> str:
    return counted((scene.overloaded & corridors).sum(), "overloaded corridor")


def _investment(scene: Scene, corridors: np.ndarray) -> str:
    problem, added = scene.check.problem, scene.added * corridors
    cost = priced(undiscounted(problem, added.tolist()), problem.case.cost_unit)
    return f"{counted(added.sum(), 'new circuit')} for {cost}"
