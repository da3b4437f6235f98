"""pandapower's networks, against pandapower's own power flows."""

import logging
from math import inf, sqrt

import numpy as np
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

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
pytestmark = pytest.mark.filterwarnings("ignore")


def dc_difference(net):
    """The most MW by which our flows differ from pandapower's at its dispatch."""
    case = read(net)
    pp.rundcpp(net, numba=False)
    made = [
        (bus, mw)
        for table in ("ext_grid", "gen", "sgen")
        for bus, mw in zip(net[table].bus, net[f"res_{table}"].p_mw.fillna(0), strict=True)
    ]
    flows = []
    for table, (start, end) in {
        "line": ("from", "to"), "impedance": ("from", "to"), "trafo": ("hv", "lv"),
    }.items():  # fmt: skip
        mw = net[f"res_{table}"][f"p_{start}_mw"].fillna(0)
        flows += zip(net[table][f"{start}_bus"], net[table][f"{end}_bus"], mw, strict=True)
    for side in "hv", "mv", "lv":
        stars = (f"star {index}" for index in net.trafo3w.index)
        mw = net.res_trafo3w[f"p_{side}_mw"].fillna(0)
        flows += zip(net.trafo3w[f"{side}_bus"], stars, mw, strict=True)
    sent = net.dcline.p_mw[net.dcline.in_service].abs()
    return largest_difference(our_flows(case, made, sent), by_ends(flows))


@pytest.fixture
def net():
    """Each of pandapower's conventions, in a mesh so that every reactance counts."""
    net = pp.create_empty_network(sn_mva=10)
    for index, kv in {1: 110, 2: 110, 3: 110, 4: 20, 5: 20, 6: 10, 7: 110, 8: 110}.items():
        pp.create_bus(net, kv, f"Town {index}", index, in_service=index != 8)
    pp.create_ext_grid(net, 1)
    pp.create_gen(net, 3, 20, scaling=0.5, min_p_mw=2, max_p_mw=30)
    pp.create_sgen(net, 5, 4, scaling=0.5)
    for bus, mw in (2, 40), (4, 12), (6, 3), (7, 5), (8, 9):
        pp.create_load(net, bus, mw, mw / 4, scaling=0.8)
    pp.create_load(net, 2, 99, in_service=False)
    pp.create_shunt(net, 2, -3, 0.5, step=2, max_step=2)

    def line(start, end, **options):
        return pp.create_line_from_parameters(net, start, end, 20, 0.1, 0.4, 9, 0.5, **options)

    line(1, 2, parallel=2, df=0.9, max_loading_percent=80, name="North")
    line(2, 3), line(1, 3), line(3, 8), line(1, 2, in_service=False), line(4, 5)
    pp.create_switch(net, 3, line(1, 3), "l", closed=False)
    pp.create_switch(net, 3, 7, "b")
    pp.create_switch(net, 2, 7, "b", closed=False)
    pp.create_transformer(net, 2, 4, "40 MVA 110/20 kV", tap_pos=3, parallel=2, df=0.75)
    pp.create_transformer3w(net, 3, 5, 6, "63/25/38 MVA 110/20/10 kV", tap_pos=-2)
    net.trafo.shift_degree = 2.0
    pp.create_dcline(net, 1, 3, -6, 2, 0.1, 1, 1, max_p_mw=15)
    return net


EXAMPLES = "example_multivoltage", "create_cigre_network_hv"

MORE_EXAMPLES = (
    "example_simple case9 case14 case24_ieee_rts case30 case_ieee30 case33bw case39 case57 case118 "
    "case89pegase "
    "case145 case_illinois200 case300 case1354pegase case1888rte iceland GBreducednetwork "
    "mv_oberrhein create_cigre_network_mv create_cigre_network_lv simple_mv_open_ring_net "
    "panda_four_load_branch create_kerber_dorfnetz create_dickert_lv_network"
)


@pytest.mark.parametrize(
    "name", [*EXAMPLES, *(pytest.param(n, marks=pytest.mark.long) for n in MORE_EXAMPLES.split())]
)
def test_our_flows_are_pandapowers_on_its_examples(name):
    assert dc_difference(getattr(networks, name)()) < 1e-4


def test_our_flows_are_pandapowers_under_each_convention(net):
    assert dc_difference(net) < 1e-6


def test_ratings_loads_and_limits_keep_their_meaning(net):
    before = pp.to_json(net)
    case = read(net)
    assert pp.to_json(net) == before
    corridors, buses = {c.id: c for c in case.corridors}, {b.label: b for b in case.buses}
    north = corridors["North"]
    assert (north.existing, north.x_pu) == (2, pytest.approx(0.4 * 20 * 10 / 110**2))
    assert north.capacity_mw == pytest.approx(sqrt(3) * 110 * 0.5 * 0.9 * 0.8)
    assert corridors["trafo 0"][4:6] == (2, 30)
    assert [corridors[f"trafo3w 0 {side}"].capacity_mw for side in ("hv", "mv", "lv")] == [
        63,
        25,
        38,
    ]
    assert corridors["switch 1"][3:6] == (0, 1, inf)
    assert not {"line 3", "line 4", "line 6", "switch 2"} & set(corridors) and "8" not in buses
    assert buses["2"].demand_mw == 33 and buses["3"][2:] == (30, 2) and buses["5"][2:] == (2, 2)
    assert case.dc_lines[0][1:7] == ("3", "1", 0, 15, 0.1, 0.02)
    notes = " ".join(case.notes)
    assert all(
        name in notes for name in ("at them: 8", "line 4", "line 6", "ext_grid 0 lacks a limit")
    )


def test_costs_become_prices_and_what_is_left_out_is_a_note(net):
    pp.create_poly_cost(net, 0, "ext_grid", 40)
    pp.create_pwl_cost(net, 0, "gen", [[0, 10, 15], [10, 30, 25]])
    pp.create_poly_cost(net, 0, "load", -5)
    pp.create_storage(net, 2, 1, 10)
    pp.create_svc(net, 2, 1, -10, 1, 140)
    case = read(net)
    prices = [(unit.cost_per_mwh, unit.cost_steps) for unit in case.generators]
    assert prices == [(40, ()), (15, ((10, 25),)), (None, ())]
    assert all(word in " ".join(case.notes) for word in ("cost of load 0", "storage 0", "svc"))


def test_a_file_is_read_as_its_network_is_and_in_silence(net, tmp_path, capfd, caplog):
    pp.to_json(net, tmp_path / "net.json")
    capfd.readouterr(), caplog.clear()
    assert read(tmp_path / "net.json") == read(net)
    assert capfd.readouterr() == ("", "") and not caplog.records
    assert logging.root.manager.disable == logging.NOTSET


def test_a_network_is_solved_with_candidates_that_call_buses_by_name(net, tmp_path):
    net.load.loc[2, "p_mw"] = 60.0  # 48 MW behind a winding of 38 MVA
    table = tmp_path / "new.csv"
    table.write_text("from,to,x_pu,capacity_mw,cost,max_new\nTown 3,6,0.05,40,7,2\n")
    result = tep_ampl.solve(read(net, candidates=table), threads=1)
    assert result.cost == 7


def test_bad_networks_are_refused_with_their_element(net, tmp_path):
    (tmp_path / "cut.json").write_text(pp.to_json(net)[:3000])
    assert "cut.json: not a readable pandapower network" in refusal(tmp_path / "cut.json")
    net.line.loc[1, "x_ohm_per_km"] = np.nan
    assert "line 1: its reactance is nan" in refusal(net)
    net.load.loc[0, "bus"] = 77
    assert "load 0: unknown bus 77" in refusal(net)


def voltages(net):
    pp.runpp(net, numba=False, calculate_voltage_angles=True, tolerance_mva=1e-9)
    return net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))


def test_a_written_network_has_the_ac_power_flow_of_its_source(tmp_path):
    case = five_buses(tmp_path)
    write(case, tmp_path / "five.json")
    net, wanted = pp.from_json(tmp_path / "five.json"), pypower_flow(tmp_path / "five.m")
    assert voltages(net).rename(str).to_dict() == pytest.approx(wanted, abs=1e-7)
    assert net.line.in_service.tolist() == [True] * 5 + [False]
    again = read(net)
    assert again.buses == case.buses and again.emergency_ratings == case.emergency_ratings
    assert set(again.generators) == set(case.generators)
    pp.rundcopp(net)
    assert net.res_cost > 0


def test_a_network_keeps_its_ac_power_flow_through_us(net, tmp_path):
    net.trafo.pfe_kw = net.trafo3w.pfe_kw = 0.0  # which a note says is left out
    write(net, tmp_path / "net.json")
    wanted = voltages(net).dropna()
    found = voltages(pp.from_json(tmp_path / "net.json"))[wanted.index]
    assert found.to_dict() == pytest.approx(wanted.to_dict(), abs=1e-4)


def test_a_plan_on_a_case_with_no_ac_data_solves_there(tmp_path):
    said = write("garver6", tmp_path / "garver.json", plan={"11": 1, "14": 3})
    net = pp.from_json(tmp_path / "garver.json")
    pp.rundcpp(net, numba=False)
    assert len(net.line) == 10 and net.res_line.loading_percent.max() < 100 + 1e-6
    assert "no AC data" in said and "without the case's candidates" in said
