"""PSS/E files, against the format's own formulas, and against PowSyBl where it is installed."""

import re
import sys
from dataclasses import replace
from math import inf, sqrt
from pathlib import Path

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

powerio = pytest.importorskip("powerio")
FILE = Path(__file__).parents[1] / "files" / "four_buses.raw"
TEXT = FILE.read_text()


@pytest.fixture
def raw(tmp_path):
    def saved(text):
        (tmp_path / "grid.raw").write_text(text)
        return tmp_path / "grid.raw"

    return saved


def test_each_record_keeps_its_meaning():
    case = read(FILE)
    assert [tuple(bus) for bus in case.buses[:4]] == [
        ("1", 0, 200, 0), ("2", 50 + 5 + 3 + 1, 0, 0), ("3", 40, 0, 0), ("4", 0, 50, 0),
    ]  # fmt: skip
    assert [unit.id for unit in case.generators] == ["1-G7", "4-1"]
    # Two windings give x times both ratios. At 5 degrees, T1's table gives 1 + 0.2 · 5/30.
    loss_and_z = sqrt(0.1**2 - 0.002**2) * 100 / 50
    assert {c.id: c.x_pu for c in case.corridors} == pytest.approx({
        "1-2-A2": 0.1, "1-2-1": 0.1, "2-3-T1": 0.1 * 1.05 * 0.95 * (1 + 0.2 * 5 / 30),
        "2-3-T2": loss_and_z * 236 / 230 * 110 / 115,
        "1-3-4-1 winding 1": (0.05 + 0.3 - 0.4) / 2 * 235 / 230,
        "1-3-4-1 winding 2": (0.05 + 0.4 - 0.3) / 2,
    })  # fmt: skip
    assert case.shifts == (("2-3-T1", 5),) and ("2-3-T2", 95) in case.emergency_ratings
    assert case.dc_lines[0][:5] == ("LCC", "1", "3", 0, 30)
    notes = " ".join(case.notes)
    assert all(word in notes for word in ("VOLTAGE SOURCE", "winding 3", "switched shunt", "LCC"))


def test_a_table_corrects_one_winding_of_three(raw):
    text = TEXT.replace(
        "115,115,0,150,0,0,0,0,1.1,0.9,1.1,0.9,33,0", "115,115,0,150,0,0,0,0,1.1,0.9,1.1,0.9,33,2"
    )
    text = text.replace("1,-30,1.2,0,1.0,30,1.2", "1,-30,1.2,0,1.0,30,1.2\n2,0.9,1.0,1.1,2.0")
    assert read(raw(text)).corridors[-1].x_pu == pytest.approx(0.075 * 1.5)


@pytest.mark.parametrize("revision", ["psse34", "psse35"])
@pytest.mark.parametrize("comments", [True, False])
def test_later_revisions_give_the_same_case(revision, comments, raw):
    text = powerio.emit(powerio.parse(FILE), revision).text
    case, same = read(raw(text if comments else re.sub("/ ?END.*", "", text))), read(FILE)
    assert case.buses == same.buses
    assert [c.x_pu for c in case.corridors] == pytest.approx([c.x_pu for c in same.corridors])


@pytest.mark.parametrize(
    "text",
    [
        re.sub("/ ?END.*", "", TEXT), re.sub(", BEGIN.*", "", TEXT),
        TEXT.lower().replace("\nq", "\nQ"),
        TEXT.replace("\n", "\r\n"), TEXT.replace(", 33, 0, 1, 50.00", ""),
    ],
    ids=["bare", "ends only", "lower case", "CRLF", "no revision"],
)  # fmt: skip
def test_sections_are_known_by_their_position(text, raw):
    case, same = read(raw(text)), read(FILE)
    assert case.buses == same.buses and len(case.dc_lines) == 1
    assert [c[1:] for c in case.corridors][:4] == [c[1:] for c in same.corridors][:4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT.replace(" 33,", " 30,", 1), "revision 30, and we read 32 to 35"),
        ("0, 100.0\na\nb\n1,'A',230,3,0,0,1,1,1,0,1\n0\n0\n0\n0\n0\n0\n", "revision 30 or older"),
        (TEXT[: TEXT.index("1,2,'1'")], "ends in its branch data"),
        ("1" + TEXT[1:], "changes to another case"),
        (TEXT.replace("1,2,'A2'", "1,9,'A2'"), "unknown bus 9"),
        (TEXT.replace("0.01,0.1,0.02", "0.01,x,0.02"), '"x" is not a finite number'),
        ("bus,load\n1,2\n", "not a PSS/E RAW file"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_refused_with_its_cause(text, cause, raw):
    said = refusal(raw(text))
    assert "grid.raw" in said and cause in said


def test_a_written_file_reads_back_with_the_same_ac_power_flow(tmp_path):
    case = five_buses(tmp_path)
    assert "without the case's prices" in write(case, tmp_path / "five.raw")
    again = read(tmp_path / "five.raw")
    assert again.buses == case.buses
    assert {c[1:] for c in again.corridors} == {c[1:] for c in case.corridors}
    assert ("1-3-1", inf) in {(c.id, c.capacity_mw) for c in again.corridors}
    write(again, tmp_path / "again.m")
    assert pypower_flow(tmp_path / "again.m") == pytest.approx(pypower_flow(tmp_path / "five.m"))


def test_ids_survive_and_a_new_circuit_gets_a_free_one(tmp_path):
    write(FILE, tmp_path / "built.raw", reinforce=1, plan={"1-2-A2": 1})
    text = (tmp_path / "built.raw").read_text()
    assert sorted(re.findall(r"(?m)^1, 2, '(\w+) ?'", text)) == ["1", "2", "A2"]
    assert "1, 'G7'" in text


def test_powsybl_finds_the_same_flows_in_what_we_read_and_write(tmp_path):
    powsybl = pytest.importorskip("pypowsybl")
    write(five_buses(tmp_path), tmp_path / "five.raw")
    network = powsybl.network.load(tmp_path / "five.raw")
    powsybl.loadflow.run_dc(network, powsybl.loadflow.Parameters(distributed_slack=False))
    flows = [
        (*name.split("-")[1:3], mw) for name, mw in network.get_branches().p1.fillna(0).items()
    ]
    case = read(tmp_path / "five.raw")
    buses = tuple(b._replace(demand_mw=60.0) if b.label == "2" else b for b in case.buses)
    case = replace(case, buses=buses)  # its DC power flow has no shunts
    ours = our_flows(case, [(1, 77), (3, 70), (15, 8)])
    assert largest_difference(ours, by_ends(flows)) < 1e-6


@pytest.mark.parametrize(("name", "library"), [("a.json", "pandapower"), ("a.nc", "pypsa")])
def test_without_the_extra_the_error_gives_the_command(name, library, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    (tmp_path / name).write_text('{"_module": "pandapower.auxiliary"}')
    assert "pip install '.[grids]'" in refusal(tmp_path / name)


def test_a_bus_that_awaits_its_first_circuit_survives_a_written_file(tmp_path, raw):
    write(read("garver6"), tmp_path / "garver.raw")
    assert read(tmp_path / "garver.raw").buses == read("garver6").buses
    anyones = (tmp_path / "garver.raw").read_text().replace("/ unconnected", "")
    assert len(read(raw(anyones)).buses) == 5


def test_a_file_that_holds_one_condition_of_several_says_which(tmp_path):
    assert "--year and --scenario choose" in str(write(read("wind7"), tmp_path / "all.raw"))
    said = write(read("wind7"), tmp_path / "one.raw", scenario="winter-day-calm")
    assert "--year and --scenario choose" not in str(said)
