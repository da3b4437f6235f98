"""A damaged file gives a sound case or a clear error, and nothing else."""

import random
import re
import warnings

import pytest
from case_files import BUSES, CORRIDORS, DAT, DAT_BY_PARAM, DAT_CORRIDORS, MATPOWER, csv_folder

from tep_ampl.errors import CaseWarning, InputError
from tep_ampl.formats import read_case
from tep_ampl.network.validation import validate_case

ROUNDS = 1200
PIECES = [
    *";:,.*/()[]{}'\"#%=\n\t\\-^é²٣\x00", ":=", "/*", "...", "%{", "param", "set", "let", "for",
    "default", "(tr)", "end", "mpc", "mpc.bus", "function", "if", "1e999", "-1e308", "NaN", "Inf",
    "Infinity", "0", "-1", "4", "0.5", "1e-320", "9" * 400, "9^9^9", "1/0", "''", "[]", "Pd", "to",
]  # fmt: skip
YEARS = """set T := 1 2;
param Pd: 1 2 := 1 0 0  2 50 150  3 9 9;
param Pgmax default 0 := [*,*,dry]: 1 2 := 1 300 400;
param: SCENARIOS: scenario year bus Pmin :=
1 dry 1 1 5
2 dry 2 1 .;
"""
SAMPLES = {
    "tables.dat": DAT + "for {b in BAR} { let Pd[b] := Pd[b] / Sbase; }\n",
    "params.dat": DAT_BY_PARAM,
    "case.m": MATPOWER + "k = mpc.bus(1, 10);\nmpc.bus(:, [PD QD]) = mpc.bus(:, [PD QD]) / k^2;\n",
    "years.dat": DAT_CORRIDORS + YEARS,
    "buses.csv": BUSES,
    "corridors.csv": CORRIDORS,
}


def damaged(text, rng):
    parts = re.findall(r"[\w.]+|\s+|.", text)
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        at = rng.randrange(len(parts) + 1)
        other = rng.randrange(len(parts) + 1)
        new = rng.choice([[], [rng.choice(PIECES)], parts[other : other + rng.choice([1, 1, 20])]])
        parts[at : at + rng.choice([0, 1, 1, 1, 5, 40])] = new
    return "".join(parts)


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_a_case_or_a_clear_error(tmp_path, name):
    rng, path = random.Random(name), csv_folder(tmp_path) / name
    read = 0
    for _ in range(ROUNDS // 4 if name.endswith(".csv") else ROUNDS):
        path.write_bytes(damaged(SAMPLES[name], rng).encode())
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", CaseWarning)
            try:
                case = read_case(path)
            except InputError as error:
                assert str(tmp_path) in str(error)
                continue
        validate_case(case)
        read += 1
    assert read > 10  # the damage is light enough to reach past the syntax
