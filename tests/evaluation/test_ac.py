"""The AC check, against PYPOWER's own power flow and against two buses solved by hand."""

import importlib
import json
from dataclasses import replace
from math import hypot, sqrt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pypower.idx_brch import BR_STATUS, PF, PT, QF, QT, RATE_A, SHIFT
from pypower.idx_bus import VM
from pypower.idx_gen import GEN_BUS, PG, PMAX, PMIN, QG, QMAX, QMIN
from pypower.ppoption import ppoption
from pypower.rundcpf import rundcpf
from pypower.runpf import runpf
from pytest import approx

from tep_ampl import InputError, check, read_case, solve
from tep_ampl.cli import main
from tep_ampl.evaluation import ac
from tep_ampl.network.extras import ScenarioRow
from tep_ampl.runtime.run import Run

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.filterwarnings("ignore::tep_ampl.CaseWarning", "ignore::PendingDeprecationWarning"),
]
QUIET = ppoption(VERBOSE=0, OUT_ALL=0)


def written(**tables):
    lines = ["function mpc = grid", "mpc.version = '2';", "mpc.baseMVA = 100;"]
    for name, table in tables.items():
        rows = (" ".join(map(repr, row)) + ";" for row in np.array(table, float).tolist())
        lines += [f"mpc.{name} = [", *rows, "];"]
    Path("grid.m").write_text("\n".join(lines))
    return "grid.m"


def bundled(name):
    """With no ratings, and with phase shifts, which none of these cases has."""
    data = getattr(importlib.import_module(f"pypower.{name}"), name)()
    data["gen"] = data["gen"].astype(float)
    data["branch"][:, RATE_A], data["branch"][::7, SHIFT] = 0, 1.5
    return data


def file_of(data):
    return written(**{name: data[name][:, :13] for name in ("bus", "gen", "branch")})


def held_at_dc_dispatch(data):
    """No unit has room, so the reference bus takes the losses, as it does in PYPOWER."""
    data["gen"][:, PG] = rundcpf(data, QUIET)[0]["gen"][:, PG]
    data["gen"][:, PMIN] = data["gen"][:, PMAX] = data["gen"][:, PG]
    return data


def by_pypower(data):
    result, converged = runpf(data, QUIET)
    assert converged
    return result, result["branch"][:, [PF, PT]].sum()


def bus(number, kind, mw=0, mvar=0):
    return [number, kind, mw, mvar, 0, 0, 1, 1, 0, 230, 1, 1.05, 0.95]


def unit(at, most, mvar=500):
    return [at, 0, 0, mvar, -mvar, 1, 100, 1, most, 0]


def line(tail, head, r, x, mva):
    return [tail, head, r, x, 0, mva, 0, 0, 0, 0, 1, -360, 360]


def feeder(mw, mvar, x=0.2, mva=100, mvar_limit=500, **more):
    buses = [bus(1, 3), bus(2, 1, mw, mvar)]
    return written(
        bus=buses, gen=[unit(1, 900, mvar_limit)], branch=[line(1, 2, 0.02, x, mva)], **more
    )


def by_hand(mw, mvar, r=0.02, x=0.2):
    """A load fed from 1 pu: V⁴ + (2(rP + xQ) − 1)V² + |z|²|S|² = 0. Its voltage, and the losses."""
    p, q = mw / 100, mvar / 100
    half = 0.5 - r * p - x * q
    square = half + sqrt(half**2 - (r * r + x * x) * (p * p + q * q))
    return sqrt(square), 100 * complex(r, x) * (p * p + q * q) / square


@pytest.mark.parametrize("name", ["case14", "case24_ieee_rts", "case57", "case118", "case300"])
def test_a_fixed_dispatch_gives_pypowers_flow(name):
    data = held_at_dc_dispatch(bundled(name))
    checked, (result, losses) = check(file_of(data), ac=True), by_pypower(data)
    assert checked.ac["losses_mw"] == approx(losses, abs=1e-4)
    assert checked.buses["ac_voltage_pu"].tolist() == approx(result["bus"][:, VM], abs=1e-7)
    ends = (np.hypot(*result["branch"][:, end].T) for end in ([PF, QF], [PT, QT]))
    assert checked.flows["ac_mva"].max() == approx(max(map(max, ends)))
    gen = result["gen"]
    past = gen[(gen[:, QG] > gen[:, QMAX] + 0.01) | (gen[:, QG] < gen[:, QMIN] - 0.01)]
    found = sorted(entry["mvar"] for entry in checked.ac["reactive_violations"])
    assert found == approx(sorted(past[:, QG]), abs=1e-4)
    uncovered = (gen[:, PG] - data["gen"][:, PG]).sum()
    assert checked.ac["conditions"][0]["uncovered_mw"] == approx(uncovered, abs=1e-3)


def test_the_losses_are_shared_by_room():
    data = bundled("case118")
    checked = check(file_of(data), ac=True)
    units = checked.buses.set_index("bus").loc[[f"{n:.0f}" for n in data["gen"][:, GEN_BUS]]]
    room = data["gen"][:, PMAX] - units["generation_mw"].to_numpy()
    raised = (units["ac_generation_mw"] - units["generation_mw"]).to_numpy()
    data["gen"][:, PG] = units["ac_generation_mw"]
    _, losses = by_pypower(data)
    assert raised == approx(losses * room / room.sum(), abs=1e-3)
    assert checked.ac["losses_mw"] == approx(losses, abs=1e-4)


def test_an_outage_gives_pypowers_flow_without_that_branch():
    data = held_at_dc_dispatch(bundled("case14"))
    data["branch"][:, RATE_A] = 900
    case = read_case(file_of(data))
    _, after = check(case, outages=[case.corridors[2].id], ac=True).ac["conditions"]
    data["branch"][2, BR_STATUS] = 0
    assert "(2-3) out" in after["condition"]
    assert after["losses_mw"] == approx(by_pypower(data)[1], abs=1e-4)


def test_a_plan_passes_the_dc_check_and_fails_this_one(capfd):
    """Two circuits carry 190 MW within their 200, but not with 80 Mvar beside it."""
    path = feeder(190, 80, mvar_limit=100)
    assert main(f"solve {path} --reinforce 2 --threads 1 --ac --json --out p.xlsx".split()) == 0
    answer = json.loads(capfd.readouterr().out)
    assert (answer["status"], answer["dc_feasible"]) == ("optimal", True)
    voltage, lost = by_hand(190, 80, 0.01, 0.1)
    found = answer["ac"]
    assert (found["converged"], found["passes"]) == (True, False)
    assert found["losses_mw"] == approx(lost.real)
    (overload,), (low,) = found["overloads"], found["voltage_violations"]
    assert overload["mva"] == approx(hypot(190 + lost.real, 80 + lost.imag) / 2)
    assert (low["bus"], low["voltage_pu"], low["limit_pu"]) == ("2", approx(voltage), 0.95)
    assert [(u["bus"], u["mvar"]) for u in found["reactive_violations"]] == [
        ("1", approx(80 + lost.imag))
    ]
    book = pd.read_excel("p.xlsx", sheet_name=None, header=None)
    assert found["verdict"] in book["Summary"].to_numpy()
    assert {"Overloaded circuit", "Low voltage"} <= set(book["AC check"][0])


def test_a_light_load_passes():
    found = check(feeder(30, 5), ac=True).ac
    assert found["passes"] and found["overloads"] == found["voltage_violations"] == []


def test_a_collapse_is_reported_quietly_and_changes_no_verdict(capfd, recwarn):
    assert main(f"check {feeder(90, 10, x=0.9)} --ac --json".split()) == 0
    out, err = capfd.readouterr()
    answer = json.loads(out, parse_constant=pytest.fail)
    assert answer["dc_feasible"] and "does NOT converge" in err and "warning" not in err
    found = answer["ac"]
    assert (found["converged"], found["losses_mw"], found["overloads"]) == (False, None, None)


def test_shed_load_takes_its_reactive_power_with_it():
    found = check(feeder(150, 30), ac=True).ac
    assert found["conditions"][0]["shed_mw"] == approx(50)
    assert found["losses_mw"] == approx(by_hand(100, 20)[1].real)


def test_islands_are_solved_apart_and_a_dead_one_is_left_out():
    """Buses 3 and 4 live on a DC line, and nothing feeds 5 and 6."""
    loads = {2: (40, 10), 4: (20, 5), 6: (7, 3)}
    path = written(
        bus=[bus(n, 3 if n == 1 else 1, *loads.get(n, ())) for n in range(1, 7)],
        gen=[unit(1, 900)],
        branch=[line(n, n + 1, 0.02, 0.2, 100) for n in (1, 3, 5)],
        dcline=[[1, 3, 1, 0, 0, 0, 0, 1, 1, 0, 50, -9, 9, -9, 9, 0, 0]],
    )
    checked = check(path, ac=True)
    (near, near_loss), (far, far_loss) = by_hand(40, 10), by_hand(20, 5)
    voltages = checked.buses["ac_voltage_pu"].tolist()
    assert voltages == approx([1, near, 1, far, np.nan, np.nan], nan_ok=True)
    assert checked.buses["ac_generation_mw"][0] == approx(60 + near_loss.real)
    assert checked.ac["losses_mw"] == approx((near_loss + far_loss).real, abs=1e-5)
    assert checked.ac["reactive_violations"] == []


def test_each_stages_heaviest_scenario_and_the_binding_outage_are_taken():
    loads = {(2030, "low"): 20, (2030, "high"): 60, (2040, "low"): 30, (2040, "high"): 90}
    rows = tuple(ScenarioRow(name, year, "2", mw) for (year, name), mw in loads.items())
    case = replace(read_case(feeder(60, 12)), scenarios=rows)
    found = solve(case, reinforce=2, outages="all", ac=True, threads=1).ac
    last, first, binding, *others = found["conditions"]
    assert (last["condition"], first["condition"]) == tuple(
        f"{year}, scenario high, no outage" for year in (2040, 2030)
    )
    assert found["losses_mw"] == approx(by_hand(90, 18, 0.01, 0.1)[1].real, abs=1e-5)
    assert binding["why"] == "binds" and binding["condition"].startswith("2030, scenario high, one")
    assert binding["losses_mw"] == approx(by_hand(60, 12)[1].real, abs=1e-5)
    fullest = next(each for each in others if each["why"] == "high DC loading")
    assert fullest["condition"].startswith("2040, scenario high, one")
    assert found["voltage_violations"][0]["condition"] == fullest["condition"]


def test_the_conditions_are_bounded_in_number_and_in_time(monkeypatch):
    rows = tuple(ScenarioRow(f"s{k}", None, "2", 101 + k) for k in range(6))
    case = replace(read_case(feeder(60, 12)), scenarios=rows)
    monkeypatch.setattr(ac, "MOST_OTHER_CONDITIONS", 2)
    checked = check(case, ac=True)
    assert len(checked.ac["conditions"]) == 3 and "left out 3 of the 6" in str(checked)
    late = ac.check_ac(checked._check, (), Run().part(0))
    assert late.converged is None and "time ran out" in late.obstacle


def test_a_case_with_no_ac_data_gets_no_verdict():
    neutral = written(bus=[bus(1, 3), bus(2, 1, 9)], gen=[unit(1, 9)], branch=[line(1, 2, 0, 1, 9)])
    for case in "garver6", neutral:
        checked = check(case, ac=True)
        assert checked.ac["converged"] is checked.ac["passes"] is checked.ac["losses_mw"] is None
        assert str(checked).count("has no AC data") == 1
    assert check("garver6").ac is None
    with pytest.raises(InputError, match="True or False"):
        check("garver6", ac="yes")


def test_no_plan_and_a_fractional_plan_get_no_verdict():
    path = feeder(150, 30)
    assert "no plan" in solve(path, ac=True, threads=1).ac["verdict"]
    assert "fractions" in solve(path, reinforce=1, model="continuous", ac=True).ac["verdict"]
