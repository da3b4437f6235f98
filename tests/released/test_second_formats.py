"""Files that commit c1bb117 wrote, with years, scenarios and DC lines, still open.

So do the checkpoints beside them, which stopped short of a proof. Never write any of them again.
"""

import json
import shutil
from math import inf
from pathlib import Path

import openpyxl
import pytest

from tep_ampl import Bus, Corridor, check, read_case, solve
from tep_ampl.cli import main

STORED = Path(__file__).parents[1] / "stored" / "c1bb117"
BUSES = (Bus("Açu", 0, 400, 10), Bus("Belém", 80, 0), Bus("03", 60, 40))
CORRIDORS = (
    Corridor("ab", "Açu", "Belém", 0.2, 1, 100, 20, 3, -inf, inf),
    Corridor("a3", "Açu", "03", 0.3, 1, 80, 31.5, 2, -30, 30),
    Corridor("b3", "Belém", "03", 0.25, 0, 60, 12, 1, -inf, inf),
)
DC_LINES = (("link", "Açu", "03", 0, 30, 1, 0.02),)
# Each bus's demand and greatest generation.
POWERS = {
    (2030, "dry"): [(0, 400), (90, 0), (70, 10)],
    (2030, "wet"): [(0, 400), (80, 0), (60, 40)],
    (2035, "dry"): [(0, 400), (190, 0), (120, 10)],
    (2035, "wet"): [(0, 400), (170, 0), (110, 40)],
}
CASES = ["norte.xlsx", "norte.dat", "norte.m", "norte"]
PLAN, COST = {("ab", 2030): 1, ("a3", 2030): 1, ("ab", 2035): 1}, 20 + 31.5 + 20 / 1.1**5
CRITERIA = {"outages": "all", "emergency_rating": 1.1}

pytestmark = pytest.mark.filterwarnings("error::tep_ampl.CaseWarning")


def built(checked):
    return {(row.corridor, row.year): row.added for row in checked.plan.itertuples()}


@pytest.mark.parametrize("name", CASES)
def test_a_case_keeps_every_value(name):
    case = read_case(STORED / name)
    assert (case.buses, case.corridors) == (BUSES, CORRIDORS)
    assert (case.name, case.cost_unit) == ("norte", "million R$")
    assert tuple(line[1:7] for line in case.dc_lines) == tuple(line[1:7] for line in DC_LINES)
    assert case.shift_deg == (0, 2, 0)
    own = {bus.label: bus for bus in BUSES}
    powers = {key: [(bus.demand_mw, bus.gen_max_mw) for bus in BUSES] for key in POWERS}
    for row in case.scenarios:
        given = row.demand_mw, row.gen_max_mw
        bus = own[row.bus]
        powers[row.year, row.scenario][BUSES.index(bus)] = tuple(
            usual if mw is None else mw for mw, usual in zip(given, bus[1:3], strict=True)
        )
    assert powers == POWERS


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv", "plan.json"])
def test_a_staged_plan_is_read_and_passes(name):
    checked = check(STORED / "norte.dat", STORED / name, **CRITERIA)
    assert (built(checked), checked.dc_feasible) == (PLAN, True)
    assert checked.cost == pytest.approx(COST)


def test_a_staged_workbook_can_still_be_edited(tmp_path):
    book = openpyxl.load_workbook(STORED / "plan.xlsx")
    header = next(row for row in book["Plan"].values if "Added" in row)
    for row in book["Plan"]:
        if row[header.index("Year")].value == 2035:
            row[header.index("Added")].value = 0
    book.save(tmp_path / "edited.xlsx")
    checked = check(STORED / "norte.dat", tmp_path / "edited.xlsx", **CRITERIA)
    assert built(checked) == {key: added for key, added in PLAN.items() if key[1] == 2030}
    assert not checked.dc_feasible


def test_the_json_of_a_solve_keeps_its_keys_in_order(capsys):
    flags = ["--outages", "all", "--emergency-rating", "1.1", "--threads", "1", "--json"]
    assert main(["solve", str(STORED / "norte.dat"), *flags]) == 0
    now, then = json.loads(capsys.readouterr().out), json.loads((STORED / "plan.json").read_bytes())
    for new, old in (
        (now, then),
        (now["plan"][0], then["plan"][0]),
        (now["conditions"], then["conditions"]),
        (now["conditions"]["worst"][0], then["conditions"]["worst"][0]),
    ):
        assert list(new)[: len(old)] == list(old)
    assert now["conditions"]["checked"] == then["conditions"]["checked"]


@pytest.mark.parametrize("name", CASES)
def test_a_checkpoint_with_conditions_keeps_its_plan_and_proof(tmp_path, name):
    checkpoint = shutil.copy(STORED / "conditions.checkpoint.json", tmp_path)
    result = solve(STORED / name, checkpoint=checkpoint, time_limit=1e-6, threads=1, **CRITERIA)
    assert (result.status, built(result)) == ("optimal", PLAN)


@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [
        ("garver6-parts.checkpoint-2", {}, 110),
        ("garver6-outages.checkpoint-2", {"outages": "all"}, 180),
        ("garver6-closed.checkpoint-3", {}, 110),
    ],
)
def test_an_unfinished_checkpoint_keeps_its_bound_and_ends(tmp_path, name, options, optimum):
    checkpoint = Path(shutil.copy(STORED.parent / f"{name}.json", tmp_path))
    bound = json.loads(checkpoint.read_bytes())["bound"]
    options = {"checkpoint": checkpoint, "threads": 1, **options}
    assert solve("garver6", time_limit=1e-6, **options).bound == pytest.approx(bound)
    result = solve("garver6", **options)
    assert (result.status, result.cost) == ("optimal", optimum)
