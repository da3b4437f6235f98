import itertools
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from plan_checks import evaluated

from reproduce.verdicts import published
from tep_ampl import Bus, Case, Corridor, read_case
from tep_ampl.network.extras import Site
from tep_ampl.report.figures import network_figure
from tep_ampl.report.layout import bus_positions
from tep_ampl.report.maps import map_of
from tep_ampl.report.scene import Scene
from tep_ampl.report.view import View


def chain(count, sites=()):
    buses = tuple(Bus(str(b), float(b > 0), 1e4 * (b == 0)) for b in range(count))
    lines = (Corridor(str(b), str(b - 1), str(b), 0.01, 1, 1e4, b, 2) for b in range(1, count))
    return Case(buses, tuple(lines), sites=tuple(sites))


def figure_of(case, added):
    check = evaluated(case, [added.get(c.id, 0) for c in case.corridors])
    return network_figure(Scene(check, None), "title")


def words(axes):
    return [" ".join(text.get_text().split()) for text in axes.texts]


def test_no_long_name_hides_another_and_unused_buses_have_a_caption():
    case = read_case("south46")
    names = [f"Subestação Campos Novos 525 kV {bus.label}" for bus in case.buses]
    sites = tuple(Site(bus.label, name) for bus, name in zip(case.buses, names, strict=True))
    figure = figure_of(replace(case, sites=sites), {"1": 1})
    (axes,) = figure.axes
    assert {*names, "Buses with no circuit:"} <= set(words(axes))
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [text.get_window_extent(renderer) for text in axes.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_map_keeps_true_proportions_and_places_a_bus_that_has_no_coordinates():
    places = {"0": (10, 59), "1": (14, 59), "3": (14, 61)}
    case = chain(4, (Site(bus, x=x, y=y, geographic=True) for bus, (x, y) in places.items()))
    points = View(Scene(evaluated(case, [0] * 3), None), np.arange(4)).points
    # At 60 degrees north, 4 degrees of longitude are as long as 2 of latitude.
    east, north = points[1] - points[0], points[3] - points[1]
    assert east == pytest.approx(north[::-1], abs=0.01) and east[0] > 0
    assert points[2] == pytest.approx((points[1] + points[3]) / 2, abs=0.01)
    figure = figure_of(case, {})
    assert "60°N" in [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert any("no coordinates (1)" in text.get_text() for text in figure.texts)


def test_a_map_spans_the_180th_meridian_and_needs_distinct_points():
    def sites(*longitudes):
        return (Site(str(b), x=x, y=-17, geographic=True) for b, x in enumerate(longitudes))

    assert list(map_of(chain(2, sites(179, -179))).points[:, 0]) == [179, 181]
    assert map_of(chain(2, sites(0, 0))) is None and map_of(chain(9, sites(1, 2))) is None


def test_a_large_grid_shows_its_reinforced_areas_the_dearest_first():
    figure = figure_of(chain(300), {"20": 1, "200": 2, "202": 1})
    _, first, second = figure.axes
    assert first.get_title("left") == "Area 1: 3 new circuits for 602"
    assert {"199", "202", "+2", "+1"} <= set(words(first)) and "19" in words(second)


def test_drawings_of_one_case_face_the_same_way():
    case = read_case("bnn87")
    plans = {name: np.array(plan) > 0 for name, plan in published.bnn_plans(case).items()}
    ends = np.column_stack([case.grid.tail, case.grid.head])
    thesis, earlier = (plans[n] | (case.grid.existing > 0) for n in ("Thesis, corrected", "BKSb"))
    figure_13 = thesis | (plans["DTM"] & plans["DHM"])
    buses = np.intersect1d(ends[thesis], ends[earlier])
    first, *others = (bus_positions(87, ends[s], ends)[buses] for s in (thesis, earlier, figure_13))
    for other, axis in itertools.product(others, (0, 1)):
        assert np.corrcoef(first[:, axis], other[:, axis])[0, 1] > 0.5
