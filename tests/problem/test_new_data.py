"""Data that is added to a problem can't be passed over by a proof, a checkpoint or a stack."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from new_data import Battery, ObjectiveWithFuel, with_batteries, with_column
from problems import GARVER, GARVER_BEST, secure
from runs import new_state, one_core

from tep_ampl import InputError
from tep_ampl.engines.model_text import ModelText, Piece
from tep_ampl.models.stack import Stack
from tep_ampl.network.extras import Commitment, ScenarioRow
from tep_ampl.problem import Problem
from tep_ampl.problem.assumptions import Assumption
from tep_ampl.problem.conditions import Condition, Conditions
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.bounds.incumbent import Incumbent
from tep_ampl.search.bounds.rows import Rows

STORED = Path(__file__).parents[1] / "stored"
CHECKPOINTS = {
    "garver6.checkpoint-1.json": Problem.of,
    "garver6-parts.checkpoint-2.json": Problem.of,
    "garver6-closed.checkpoint-3.json": Problem.of,
    "garver6-outages.checkpoint-2.json": secure,
}


def with_fuel(problem, price):
    return replace(problem, objective=ObjectiveWithFuel(fuel_price=price))


# Each adds a field, a table or a column to a problem. With 0, it is left at its default.
ADDITIONS = {
    "objective": with_fuel,
    "table": lambda p, n: p.with_case(with_batteries(p.case, *([Battery("2", n)] if n else []))),
    "bus column": lambda p, n: p.with_case(with_column(p.case, "buses", "voltage_kv", n)),
    "corridor column": lambda p, n: p.with_case(with_column(p.case, "corridors", "r_pu", n)),
    # Other tables have columns of these names.
    "bus cost": lambda p, n: p.with_case(with_column(p.case, "buses", "cost", n)),
    "corridor year": lambda p, n: p.with_case(with_column(p.case, "corridors", "year", n)),
}
each_addition = pytest.mark.parametrize("add", ADDITIONS.values(), ids=ADDITIONS)


@each_addition
def test_unknown_data_breaks_every_assumption_once_it_is_given(add):
    assert add(secure(GARVER), 0).satisfies(Assumption.CLASSIC)
    assert not any(map(add(secure(GARVER), 5).satisfies, Assumption))


@pytest.mark.parametrize(("price", "step", "proven"), [(0, 1, True), (30, 0, False)])
def test_half_a_price_step_proves_nothing_once_the_objective_has_more_to_it(price, step, proven):
    problem = with_fuel(Problem.of(GARVER), price)
    incumbent = Incumbent(problem, one_core())
    incumbent.improve(GARVER_BEST)
    incumbent.set_bound("a test", 109.5)
    assert (problem.cost_step, incumbent.proven) == (step, proven)
    assert incumbent.bound == (110 if proven else 109.5)


class HullWithImports(Hull):
    """A further variable with no bounds, in a row that any plan can meet."""

    def instance(self, *arguments, **options):
        instance = super().instance(*arguments, **options)
        text = "var Imported;\nsubject to Imports: Imported >= 1e9;"
        more = ModelText((Piece(Path("imports.mod"), 1, text),))
        return replace(instance, model=instance.model + more)


def test_a_sum_that_weights_a_free_variable_proves_nothing_unless_it_is_an_angle():
    hull = HullWithImports.of(Problem.of(GARVER))
    rows = Rows.of(hull, ranges := hull.ranges())
    imports = np.arange(len(rows.lower)) == rows.laws["Imports"][()]
    total = rows.weighted(1.0 * imports, ranges)
    assert total.slack == np.inf
    total.narrow(ranges)
    assert all(map(np.array_equal, vars(ranges).values(), vars(hull.ranges()).values()))
    assert np.isfinite(rows.weighted(1.0 * ~imports, ranges).slack)


@each_addition
def test_new_data_is_part_of_a_checkpoints_identity(add, tmp_path):
    path, plain = str(tmp_path / "run.json"), Problem.of(GARVER)
    new_state(add(plain, 5), checkpoint=path).offer(GARVER_BEST)
    for other in plain, add(plain, 6):
        with pytest.raises(InputError, match="another case"):
            new_state(other, checkpoint=path)
    assert new_state(add(plain, 5), checkpoint=path).cost == 110


@each_addition
@pytest.mark.parametrize("name", CHECKPOINTS)
def test_stored_checkpoints_open_while_new_data_is_at_its_default(name, add, tmp_path):
    path, problem = shutil.copy(STORED / name, tmp_path), CHECKPOINTS[name](GARVER)
    with pytest.raises(InputError, match="another case"):
        new_state(add(problem, 5), checkpoint=path)
    state = new_state(add(problem, 0), checkpoint=path)
    assert state.plan and state.bound == pytest.approx(
        json.loads((STORED / name).read_text())["bound"]
    )


def test_commitments_are_part_of_a_checkpoints_identity(tmp_path):
    path = shutil.copy(STORED / "garver6.checkpoint-1.json", tmp_path)
    committed = replace(GARVER, commitments=(Commitment(GARVER.corridors[0].id, 1),))
    with pytest.raises(InputError, match="another case"):
        new_state(Problem.of(committed), checkpoint=path)


def test_a_new_table_and_a_new_column_reach_every_copy_of_a_stack():
    years = ScenarioRow("", 2025, "2", 100), ScenarioRow("", 2030, "2", 240)
    case = with_column(replace(GARVER, scenarios=years), "corridors", "r_pu", 0.02)
    problem = Problem(Conditions(with_batteries(case, Battery("2", 40)), (0,)))
    stacked = Stack.of(problem, [Condition(1, 0)]).case
    assert stacked.batteries == tuple(Battery(f"2 [{q}]", 40) for q in (1, 2, 3))
    assert {battery.bus for battery in stacked.batteries} < {bus.label for bus in stacked.buses}
    assert [c.r_pu for c in stacked.corridors] == ([0] * 14 + [0.02]) * 3
