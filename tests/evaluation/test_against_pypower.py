"""The MATPOWER reader and the DC check, against PYPOWER's DC power flow of its own cases."""

import importlib

import numpy as np
import pytest
from pypower.idx_brch import BR_STATUS, F_BUS, PF, RATE_A, SHIFT, T_BUS, TAP
from pypower.idx_bus import VA
from pypower.idx_gen import PG, PMAX, PMIN
from pypower.ppoption import ppoption
from pypower.rundcpf import rundcpf
from pytest import approx

from tep_ampl import read_case
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition, Conditions

pytestmark = pytest.mark.filterwarnings(
    "ignore::tep_ampl.CaseWarning", "ignore::PendingDeprecationWarning"
)


def solved(data):
    result, success = rundcpf(data, ppoption(VERBOSE=0, OUT_ALL=0))
    assert success
    return result


def bundled(name):
    """With a phase shift on every seventh branch, as none of these cases has one of its own."""
    data = getattr(importlib.import_module(f"pypower.{name}"), name)()
    assert not np.isin(data["branch"][:, TAP], [0, 1]).all()
    data["gen"] = data["gen"].astype(float)
    shifted = data["branch"][::7]
    shifted[:, SHIFT] = np.random.default_rng(0).uniform(-8, 8, len(shifted))
    return solved(data)


def as_case(result, rating_mw, path):
    """Through a MATPOWER file, with every generator held at PYPOWER's output."""
    tables = {name: result[name].copy() for name in ("bus", "gen", "branch")}
    tables["gen"][:, PMIN] = tables["gen"][:, PMAX] = tables["gen"][:, PG]
    tables["branch"][:, RATE_A] = rating_mw
    lines = ["function mpc = grid", "mpc.version = '2';", f"mpc.baseMVA = {result['baseMVA']};"]
    for name, table in tables.items():
        rows = (" ".join(map(repr, row)) + ";" for row in table[:, :13].tolist())
        lines += [f"mpc.{name} = [", *rows, "];"]
    path.write_text("\n".join(lines))
    return read_case(path)


def ends_of(result):
    return [(f"{a:.0f}", f"{b:.0f}") for a, b in result["branch"][:, [F_BUS, T_BUS]]]


def by_ends(ends, flows):
    """Parallel branches are summed, since like ones make one corridor."""
    total = {}
    for (a, b), mw in zip(ends, flows, strict=True):
        key = min(a, b), max(a, b)
        total[key] = total.get(key, 0) + (mw if a < b else -mw)
    return total


def assert_same_flows(case, flows, result):
    ours = by_ends([(c.from_bus, c.to_bus) for c in case.corridors], flows)
    assert ours == approx(by_ends(ends_of(result), result["branch"][:, PF]), abs=1e-6)


@pytest.mark.parametrize("name", ["case14", "case24_ieee_rts", "case57", "case118", "case300"])
def test_flows_and_angles(name, tmp_path):
    result = bundled(name)
    case = as_case(result, 0, tmp_path / "grid.m")
    check = evaluate(Problem.of(case), ((0,) * len(case.corridors),))
    assert check.dc_feasible
    assert_same_flows(case, check.peak.flow, result)
    degrees = result["bus"][:, VA]
    assert np.degrees(check.peak.angle) == approx(degrees - degrees[0], abs=1e-6)


@pytest.mark.parametrize("rating_mw", [9000, 60])
def test_flows_and_loadings_after_each_outage(rating_mw, tmp_path):
    result = bundled("case14")
    case = as_case(result, rating_mw, tmp_path / "grid.m")
    ends = ends_of(result)
    meshed = tuple(c for c, pair in enumerate(ends) if pair != ("7", "8"))
    check = evaluate(Problem(Conditions(case, meshed)), ((0,) * len(ends),))
    assert check.dc_feasible == (rating_mw == 9000)
    loadings = {verdict.condition: verdict.loading for verdict in check.verdicts}
    for c in meshed:
        branch = result["branch"].copy()
        branch[c, BR_STATUS] = 0
        after = solved(result | {"branch": branch})
        assert_same_flows(case, check.flow(Condition(0, c)).forced_flow, after)
        assert loadings[0, c] == approx(abs(after["branch"][:, PF]).max() / rating_mw)
