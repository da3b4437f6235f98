"""Our DC flows, and a small grid with AC data, for the tests against other tools."""

import warnings
from collections import defaultdict
from dataclasses import replace
from math import inf

import pytest

import tep_ampl
from tep_ampl.evaluation.powerflow import check_plan

# Buses 1 to 3 are at 230 kV. One transformer has charging and its tap on the low side, and the
# other shifts the phase. A line and a unit are out of service.
FIVE_BUSES = """function mpc = five
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
1 3 0 0 0 0 1 1.03 0 230 1 1.08 0.92;
2 1 60 15 2 12 1 1 0 230 1 1.1 0.9;
3 2 20 8 0 0 1 1.01 0 230 1 1.1 0.9;
14 1 45 10 0 -4 2 1 0 115 3 1.1 0.9;
15 1 30 12 0 0 2 1 0 115 3 1.05 0.95;
];
mpc.gen = [
1 82 0 90 -60 1.03 120 1 200 10;
3 40 0 30 -20 1.01 60 1 50 0;
3 30 0 25 -20 1.01 60 1 45 5;
15 8 3 3 3 1 10 1 8 0;
2 0 0 10 -10 1 20 0 20 0;
];
mpc.gencost = [
2 0 0 3 0.02 20 0;
2 0 0 3 0 35 0;
2 0 0 3 0 12 0;
2 0 0 3 0 1 0;
2 0 0 3 0 90 0;
];
mpc.branch = [
1 2 0.005 0.04 0.06 70 80 90 0 0 1 -360 360;
1 2 0.005 0.04 0.06 70 80 90 0 0 1 -360 360;
2 3 0.008 0.06 0.08 90 0 0 0 0 1 -360 360;
1 3 0.01 0.07 0.09 0 0 0 0 0 1 -360 360;
14 2 0.002 0.05 0.01 80 0 0 1.03 0 1 -360 360;
3 15 0.001 0.06 0 60 0 0 0.98 -2.5 1 -360 360;
14 15 0.02 0.08 0.02 40 0 0 0 0 1 -360 360;
14 15 0.03 0.09 0.02 35 0 0 0 0 0 -360 360;
];
"""


def read(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tep_ampl.CaseWarning)
        return tep_ampl.read_case(source, **options)


def write(case, path, **options):
    """Returns what was said."""
    with warnings.catch_warnings(record=True, action="always") as said:
        tep_ampl.write_case(case, path, **options)
    return " ".join(str(warning.message) for warning in said)


def refusal(source, **options):
    with pytest.raises(tep_ampl.InputError) as error:
        read(source, **options)
    return str(error.value)


def five_buses(folder):
    (folder / "five.m").write_text(FIVE_BUSES)
    return read(folder / "five.m")


def by_ends(flows):
    """Sum (bus, bus, MW) by pair of buses."""
    total = defaultdict(float)
    for start, end, mw in flows:
        start, end = str(start), str(end)
        total[min(start, end), max(start, end)] += mw if start < end else -mw
    return total


def our_flows(case, generation, sent=()):
    """The DC check's flows with no limits, where each bus generates the MW that is given."""
    made = defaultdict(float)
    for bus, mw in generation:
        made[str(bus)] += mw
    buses = (b._replace(gen_max_mw=made[b.label], gen_min_mw=made[b.label]) for b in case.buses)
    free = {"capacity_mw": inf, "angle_min_deg": -inf, "angle_max_deg": inf}
    lines = (d._replace(min_mw=mw, max_mw=mw) for d, mw in zip(case.dc_lines, sent, strict=True))
    case = replace(
        case, buses=tuple(buses), corridors=tuple(c._replace(**free) for c in case.corridors),
        dc_lines=tuple(lines),
    )  # fmt: skip
    flow = check_plan(case, [0] * len(case.corridors))
    assert flow.shed.sum() + flow.spill.sum() < 1e-4
    pairs = zip(case.corridors, flow.flow, strict=True)
    return by_ends((c.from_bus, c.to_bus, mw) for c, mw in pairs)


def largest_difference(ours, theirs):
    assert any(theirs.values())
    return max(abs(ours[ends] - mw) for ends, mw in theirs.items())


def pypower_flow(case_text_path):
    """PYPOWER's voltages by bus, as complex numbers, on the matrices of a .m file."""
    import numpy as np
    from pypower.api import ppoption, runpf

    text = case_text_path.read_text()

    def matrix(name):
        rows = text.split(f"mpc.{name} = [")[1].split("]")[0].strip().splitlines()
        return np.array([row.strip("; \t").split() for row in rows], float)

    base = float(text.split("mpc.baseMVA = ")[1].split(";")[0])
    gen = matrix("gen")
    arrays = {"bus": matrix("bus"), "branch": matrix("branch"), "baseMVA": base, "version": "2"}
    arrays["gen"] = np.pad(gen, ((0, 0), (0, 21 - gen.shape[1])))
    solved, converged = runpf(arrays, ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    return {str(int(row[0])): row[7] * np.exp(1j * np.radians(row[8])) for row in solved["bus"]}
