"""PyPSA's networks, against PyPSA's own power flows and optimum."""

import numpy as np
import pandas as pd
import pytest
from outside_grids import (
    by_ends,
    five_buses,
    largest_difference,
    our_flows,
    pypower_flow,
    read,
    refusal,
    write,
)

import tep_ampl
from tep_ampl.problem.scenarios import Scenarios

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")
QUIET = {"log_to_console": False, "threads": 1}


@pytest.fixture(autouse=True)
def _offline():
    with pypsa.option_context("general.allow_network_requests", False):
        yield


def lpf_difference(n):
    """The most MW by which our flows differ from PyPSA's at its dispatch, in any snapshot."""
    scenarios, worst = Scenarios(read(n)), 0.0
    n.lpf()
    for now, snapshot in zip(n.snapshots, scenarios.snapshots, strict=True):
        made = zip(
            n.generators.bus,
            n.generators_t.p.loc[now].reindex(n.generators.index).fillna(0),
            strict=True,
        )
        flows = [
            (row.bus0, row.bus1, c.dynamic.p0.at[now, row.Index])
            for c in (n.c.lines, n.c.transformers)
            for row in c.static.query("active").itertuples()
        ]
        sent = [n.links_t.p0.at[now, line.id] for line in snapshot.case.dc_lines]
        worst = max(worst, largest_difference(our_flows(snapshot.case, made, sent), by_ends(flows)))
    return worst


def mesh():
    """Each of PyPSA's conventions, in a mesh so that every reactance counts."""
    n = pypsa.Network(snapshots=["night", "day", "peak"])
    n.snapshot_weightings.loc[:, :] = np.array([[4000], [4000], [760]])
    n.add("Bus", ["a", "b", "c"], v_nom=380, x=[7, 8, 9], y=[50, 51, 50])
    n.add("Bus", ["d", "e", "f"], v_nom=110)
    n.add("Line", "ab", bus0="a", bus1="b", x=20, r=2, b=1e-4, s_nom=500, s_max_pu=0.7)
    n.add(
        "Line",
        "bc",
        bus0="b",
        bus1="c",
        type="Al/St 240/40 4-bundle 380.0",
        length=90,
        num_parallel=2,
        s_nom=3000,
    )
    n.add("Line", ["ac", "off"], bus0="a", bus1="c", x=35, s_nom=400, active=[True, False])
    n.add("Line", ["de", "ef"], bus0=["d", "e"], bus1=["e", "f"], x=8, s_nom=200)
    n.add("Transformer", "bd", bus0="b", bus1="d", type="160 MVA 380/110 kV", tap_position=4)
    n.add(
        "Transformer",
        "ce",
        bus0="c",
        bus1="e",
        x=0.12,
        s_nom=250,
        tap_ratio=1.04,
        tap_side=1,
        phase_shift=3,
    )
    n.add("Link", "af", bus0="a", bus1="f", p_nom=60, p_min_pu=-0.5, efficiency=0.95, p_set=20)
    n.add("Generator", "coal", bus="a", p_nom=900, p_min_pu=0.1, marginal_cost=30, control="Slack")
    n.add("Generator", "wind", bus="c", p_nom=200, p_max_pu=[0.8, 0.1, 0.4], p_set=[50, 10, 60])
    n.add("Load", "town", bus="d", p_set=[40, 90, 130], q_set=10)
    n.add("Load", "works", bus="d", p_set=25)
    n.add("Load", "solar roofs", bus="f", p_set=[5, -20, 0])
    n.add("Load", "city", bus="b", p_set=[200, 300, 420])
    n.add("ShuntImpedance", "loss", bus="b", g=2e-5)
    return n


def two_towns(**line):
    n = pypsa.Network(snapshots=["low", "high"])
    n.snapshot_weightings.loc[:, :] = np.array([[6000], [2760]])
    n.add("Bus", ["a", "b"], v_nom=220)
    n.add("Generator", ["cheap", "dear"], bus=["a", "b"], p_nom=500, marginal_cost=[10, 60])
    n.add("Load", "town", bus="b", p_set=[120, 330])
    n.add("Line", "ab", bus0="a", bus1="b", x=20, **{"s_nom_extendable": True, **line})
    return n


def test_our_flows_are_pypsas_in_every_snapshot():
    assert lpf_difference(mesh()) < 1e-6


def test_in_a_dc_grid_the_resistances_divide_the_flow():
    n = pypsa.Network()
    n.add("Bus", list("abc"), v_nom=320, carrier="DC")
    n.add("Line", list("123"), bus0=list("abc"), bus1=list("bca"), r=[1, 2, 4], s_nom=100)
    n.add("Generator", "g", bus="a", control="Slack")
    n.add("Load", "l", bus="b", p_set=70)
    assert lpf_difference(n) < 1e-6


def test_ratings_hours_and_prices_keep_their_meaning():
    n = mesh()
    case = read(n)
    assert n.lines.x["bc"] == 0  # the user's network is as it was
    corridors = {c.id: c[4:6] for c in case.corridors}
    assert corridors["ab"] == (1, 350) and corridors["bc"] == (2, 1500) and "off" not in corridors
    assert case.dc_lines[0][1:7] == ("a", "f", -30, 60, 0, 0.05)
    scenarios = Scenarios(case)
    assert scenarios.hours.tolist() == [4000, 4000, 760]
    least, most = scenarios.unit_limits([0, 1, 2])
    assert least[0].tolist() == [90, 0] and most[:, 1] == pytest.approx([160, 20, 80])
    assert [unit.cost_per_mwh for unit in case.generators] == [30, 0]
    assert case.sites[1][3:] == (8, 51, True)


@pytest.mark.parametrize("name", ["mesh.nc", "mesh"])
def test_a_file_or_folder_is_read_as_its_network_is(name, tmp_path, capfd):
    n = mesh()
    (n.export_to_netcdf if "." in name else n.export_to_csv_folder)(tmp_path / name)
    capfd.readouterr()
    assert read(tmp_path / name) == read(n) and capfd.readouterr() == ("", "")


def test_the_total_of_one_year_is_pypsas_optimum():
    n = two_towns(s_nom_mod=100, s_nom_max=400, capital_cost=90_000)
    result = tep_ampl.solve(read(n), objective="total", horizon=1, threads=1)
    n.optimize(solver_options=QUIET)
    assert n.lines.s_nom_opt["ab"] == 300
    assert result.cost == pytest.approx(n.objective)
    assert read(n) == read(two_towns(s_nom_mod=100, s_nom_max=400, capital_cost=90_000))


@pytest.mark.parametrize(
    ("line", "corridors", "committed"),
    [  # existing, capacity, cost and max_new, after the ohms of one circuit
        ({"s_nom": 100, "s_nom_max": 350}, [(20, 1, 100, 500, 2)], ()),
        ({"s_nom": 200, "s_nom_mod": 100, "s_nom_min": 300}, [(40, 2, 100, 500, 3)], (1,)),
        ({"s_nom": 100, "s_nom_max": 150}, [(20, 1, 100, 0, 0), (40, 0, 50, 250, 1)], ()),
        ({"s_nom_max": 250}, [(20, 0, 250, 1250, 1)], ()),
        ({}, [(20, 0, 110, 550, 3)], ()),
    ],
)
def test_an_extendable_line_offers_whole_circuits(line, corridors, committed):
    case = read(two_towns(capital_cost=5, **line))
    found = sorted((round(c.x_pu * 484, 6), *c[4:8]) for c in case.corridors)
    assert found == corridors and tuple(row.min_new for row in case.commitments) == committed


def test_an_extendable_link_is_a_candidate_and_the_rest_is_a_note():
    n = two_towns(s_nom=100, s_nom_extendable=False)
    n.add(
        "Link",
        "dc",
        bus0="a",
        bus1="b",
        p_nom_extendable=True,
        p_nom_mod=50,
        p_nom_max=100,
        capital_cost=3,
    )
    n.add("StorageUnit", "battery", bus="b", p_nom=10)
    n.add("Generator", "solar", bus="b", p_nom_extendable=True, marginal_cost=[1, 2])
    n.add("Bus", "gas", carrier="H2")
    n.add("Load", "steel", bus="gas", p_set=50)
    case = read(n)
    assert case.dc_lines == (("dc", "a", "b", 0, 50, 0, 0, 0, 150, 2),)
    words = "storage_units", "solar is extendable", "marginal_cost of generator solar", "load steel"
    assert all(word in " ".join(case.notes) for word in words)


def test_investment_periods_are_years():
    n = pypsa.Network(snapshots=pd.MultiIndex.from_product([[2030, 2040], ["low", "high"]]))
    n.investment_periods = [2030, 2040]
    n.add("Bus", ["a", "b"], v_nom=220)
    n.add("Generator", "old", bus="a", p_nom=300, build_year=2000, lifetime=35)
    n.add("Generator", "wind", bus="a", p_nom=500, p_max_pu=[0.2, 0.4, 0.6, 1])
    n.add("Load", "town", bus="b", p_set=[50, 90, 120, 260])
    n.add("Line", "ab", bus0="a", bus1="b", x=20, s_nom=100, s_nom_extendable=True, capital_cost=1)
    case = read(n)
    scenarios, every = Scenarios(case), range(4)
    assert [(s.year, s.scenario) for s in scenarios.snapshots] == list(n.snapshots)
    assert scenarios.demand(every)[:, 1] == pytest.approx([50, 90, 120, 260])
    assert scenarios.bus_limits(every)[1][:, 0] == pytest.approx([400, 500, 300, 500])


def test_bad_networks_are_refused_with_their_element(tmp_path):
    (tmp_path / "text.nc").write_text("no network")
    assert "text.nc: not a readable PyPSA network" in refusal(tmp_path / "text.nc")
    n = two_towns(s_nom=100)
    n.loads.loc["town", "bus"] = "z"
    assert "loads 'town': unknown bus 'z'" in refusal(n)


@pytest.mark.parametrize("name", ["five.pypsa", pytest.param("five.nc", marks=pytest.mark.long)])
def test_a_written_network_has_the_ac_power_flow_of_its_source(name, tmp_path):
    case = five_buses(tmp_path)
    write(case, tmp_path / name)
    n = pypsa.Network(tmp_path / name)
    assert n.pf(x_tol=1e-9)["converged"].all(axis=None)
    found = (n.buses_t.v_mag_pu * np.exp(1j * n.buses_t.v_ang)).iloc[0].to_dict()
    assert found == pytest.approx(pypower_flow(tmp_path / "five.m"), abs=1e-7)
    again = read(tmp_path / name)
    assert (again.buses, again.generators) == (case.buses, case.generators)
    assert set(again.corridors) == set(case.corridors) and again.shifts == case.shifts


@pytest.mark.long
def test_written_snapshots_have_the_same_optimum(tmp_path):
    n = mesh()
    n.generators_t.p_set, n.links["p_set"] = n.generators_t.p_set.iloc[:, :0], np.nan
    n.remove("ShuntImpedance", "loss")
    write(n, tmp_path / "mesh.nc")
    written = pypsa.Network(tmp_path / "mesh.nc")
    n.remove("Line", "off")  # its optimisation counts even an inactive line in a cycle
    assert n.optimize(solver_options=QUIET) == written.optimize(solver_options=QUIET)
    assert written.objective == pytest.approx(n.objective) and n.objective > 0


def test_a_network_with_no_dispatch_is_written_with_one_that_balances(tmp_path):
    write(two_towns(s_nom=200, b=1e-4), tmp_path / "towns.m")
    outputs = [unit.output_mw for unit in read(tmp_path / "towns.m").ac.units]
    assert sum(outputs) == pytest.approx(330) and outputs[0] <= 200


def test_a_folder_with_another_networks_tables_is_left_alone(tmp_path):
    mesh().export_to_csv_folder(tmp_path / "old.pypsa")
    before = (tmp_path / "old.pypsa" / "buses.csv").read_text()
    with pytest.raises(tep_ampl.InputError, match="links.csv"):
        write("garver6", tmp_path / "old.pypsa")
    assert (tmp_path / "old.pypsa" / "buses.csv").read_text() == before
