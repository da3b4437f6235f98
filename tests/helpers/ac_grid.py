"""A small MATPOWER case with full AC data, and PYPOWER's AC power flow of any file."""

import numpy as np
from pypower.api import ppoption, runpf

from tep_ampl.formats.matpower.script import Script

# Rows 1 and 3 of mpc.branch are one corridor, though their r, b and emergency ratings differ.
AC_GRID = """function mpc = ac
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0 0 0 0 1 1.03 0 230 7 1.06 0.94;
  2 2 40 12 0 0 1 1.01 -2 230 7 1.06 0.94;
  3 1 100 30 2 15 2 1 -4 230 8 1.05 0.95;
  4 1 50 20 0 0 2 1 -6 115 8 1.05 0.95;
];
mpc.gen = [
  1 90 5 80 -40 1.03 150 1 200 20;
  2 0 0 10 -10 1.01 30 0 25 0;
  1 40 2 30 -20 1.03 80 1 60 0;
  2 60 8 50 -30 1.01 100 1 80 40;
];
mpc.gencost = [
  1 500 0 3 20 700 100 2300 200 5300;
  2 0 0 2 90 0 0 0 0 0;
  2 0 0 2 35 0 0 0 0 0;
  2 0 0 3 0.1 10 50 0 0 0;
];
mpc.gen_name = {'coal' 'ST' 'Coal'; 'old' 'CT' 'Oil'; 'gas' 'CT' 'NG'; 'hydro' 'HY' 'Water'};
mpc.branch = [
  1 3 0.01 0.1 0.04 100 110 130 0 0 1 -360 360;
  1 2 0.02 0.08 0.03 100 115 0 0 0 1 -360 360;
  1 3 0.03 0.1 0.02 100 110 120 0 0 1 -360 360;
  2 4 0.05 0.3 0.01 70 0 0 0 3 0 -360 360;
  2 3 0.03 0.2 0.1 100 100 100 0 0 1 -360 360;
  3 4 0.002 0.05 0 80 0 0 0.96 2 1 -360 360;
];
"""


def matrices(path):
    found = Script(path.read_text(encoding="utf-8"), "").matrices
    names = found.keys() & {"bus", "gen", "gencost", "branch", "ne_branch", "dcline"}
    return {name: np.array([row.entries for row in found[name].rows]) for name in names}


def ac_flow(path):
    given = matrices(path)
    case = {name: given[name] for name in ("bus", "gen", "branch")}
    solved, converged = runpf({**case, "baseMVA": 100}, ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    return solved
