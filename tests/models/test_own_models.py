"""A researcher's own model file, given to --model by its path."""

import json
from pathlib import Path

import pytest

from tep_ampl import InputError, SolverError, solve
from tep_ampl.cli import main
from tep_ampl.runtime.resources import MODEL_FILES

REDUCED = (MODEL_FILES / "reduced.mod").read_text(encoding="utf-8")
TRANSPORT = "include network.mod;\ninclude parts/integer_investment.mod;\n"
TRANSPORT += "include parts/corridor_flows.mod;\n"


def written(text, name="mine.mod", encoding="utf-8"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(text.encode(encoding))
    return name


def test_a_row_of_ones_own_binds_and_the_bound_is_said_to_be_its(folder, capsys):
    # Garver's optimum of 110 builds three circuits on corridor 14. The header's "exact" is stale.
    row = "subject to Few: sum {k in 1..option_count[14]} circuits[14,k] * Build[14,k] <= 1;\n"
    assert main(["solve", "garver6", "--model", written(REDUCED + row), "--json"]) == 0
    out, err = capsys.readouterr()
    answer = json.loads(out)
    assert answer["status"] == "optimal" and answer["dc_feasible"] and answer["cost"] > 110
    assert all(row["added"] <= 1 for row in answer["plan"] if row["corridor"] == "14")
    assert "those of your model, mine.mod" in " ".join(err.split())


def test_its_plan_gets_the_dc_check(folder):
    result = solve("south46", model=Path(written(TRANSPORT)))
    assert (result.status, result.cost, result.dc_feasible) == ("optimal", 53_334, False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_includes_may_be_quoted_nested_repeated_or_commented_out(folder, encoding):
    written('include "network.mod"\nparam most {k in {"a b"}} := 9; end;', "lab/base.mod")
    text = f"# João's\n/* include gone.mod; */ include 'base.mod'; {TRANSPORT}"
    text += 'subject to Most {k in {"a b"}}: sum {c in CORRIDORS} Added[c] <= most[k];\nend;\n'
    path = written(text.replace("\n", "\r\n"), "lab/mine.mod", encoding)
    assert solve("garver6", model=path).cost == 110


def test_a_file_may_include_the_bundled_model_of_its_own_name(folder):
    text = "include transport.mod;\n"
    text += "subject to Dearer: sum {c in CORRIDORS} cost[c] * Added[c] = 130;\n"
    assert solve("garver6", model=written(text, "transport.mod")).cost == 130


def test_an_export_can_be_solved_and_exported_again(folder):
    assert main(["export", "garver6", ".", "--model", "reduced"]) == 0
    assert solve("garver6", model="garver6-reduced.mod", cuts="all").cost == 110
    assert main(["export", "garver6", "again", "--model", written(REDUCED)]) == 0
    assert "include" not in Path("again/garver6-mine.mod").read_text(encoding="utf-8")


def test_another_objective_gives_a_plan_and_no_bound_on_its_cost(folder):
    text = "include network.mod;\nvar Added {c in CORRIDORS} integer, >= 0, <= max_new[c];\n"
    text += "minimize Circuits: sum {c in CORRIDORS} Added[c];\ninclude parts/corridor_flows.mod;\n"
    result = solve("garver6", model=written(text))
    assert (result.status, result.bound) == ("feasible", 0)
    assert any("not the plan's cost" in note for note in result.notes)


def test_an_own_row_that_leaves_no_plan_is_not_blamed_on_the_grid(folder):
    result = solve(
        "garver6", model=written(TRANSPORT + "subject to No {c in CORRIDORS}: Added[c] = 0;")
    )
    assert result.status == "infeasible" and "own rows" in result.notes[-1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TRANSPORT + "include parts/nope.mod;", r"mine\.mod, line 4: there is no parts/nope\.mod"),
        (TRANSPORT + "\nsolve;", r"mine\.mod, line 5: 'solve' is a command"),
        (TRANSPORT + "data;\nparam base_mva := 1;", r"line 4: 'data' is a command"),
        (TRANSPORT + "end;\nsubject to Lost: Added[1] = 1;", r"line 4: 'end' is a command"),
        (TRANSPORT + "minimize Second: Added[1];", "one objective, and has 2: Investment, Second"),
        (TRANSPORT + "# a remark\nsubject to Typo: Aded[1] = 1;", r"mine\.mod, line 5: Aded not"),
        (TRANSPORT + "param p;\nsubject to Use: Added[1] = p;", r"line 5: no value for p"),
        ("var X; minimize Z: X;", "must begin with 'include network.mod;'"),
        ("include network.mod; var X; minimize Z: X;", "must hold its plan"),
        ("include dc.mod;", "Start from reduced.mod"),
    ],
)
def test_a_fault_is_named_with_its_place(folder, text, words):
    with pytest.raises((InputError, SolverError), match=words):
        solve("garver6", model=written(text))


def test_a_missing_file_and_a_mistyped_name(folder):
    with pytest.raises(InputError, match="gone.mod: no such file"):
        solve("garver6", model="gone.mod")
    with pytest.raises(InputError, match="Did you mean reduced"):
        solve("garver6", model="reducde")


def test_the_manuals_example(folder):
    page = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    result = solve("garver6", model=written(page.split("```ampl\n")[1].split("```")[0]))
    assert result.status == "optimal" and result.dc_feasible and result.cost > 110
