import re
from pathlib import Path

import pytest
from case_files import read_quietly, text_file
from grids import brute_force

from tep_ampl.errors import AssumedMaxNew
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.formats import read_case, read_plan, schema
from tep_ampl.formats.headers import read_heading
from tep_ampl.problem import Problem

PAGE = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")


def test_the_examples_are_one_case_and_its_best_plan(tmp_path):
    for name, text in re.findall(r"```\w+ (\S+)\n(.*?)```", PAGE, re.DOTALL):
        text_file(tmp_path / name, text)
    case = read_quietly(tmp_path)
    assert read_quietly(tmp_path / "lab.dat") == case
    check = evaluate(Problem.of(case), (read_plan(tmp_path / "plan.csv", case),))
    assert check.dc_feasible and check.cost == brute_force(case) == 80


def test_every_column_is_listed_with_names_that_work():
    written = {
        schema.BUSES: (*schema.BUS_FIELDS, schema.KV, schema.LATITUDE, schema.LONGITUDE),
        schema.CORRIDORS: (*schema.CORRIDOR_FIELDS, *schema.CORRIDOR_EXTRAS),
        schema.DC_LINES: (schema.DC_ID, *schema.DC_FIELDS[3:]),
    }
    for layout, columns in written.items():
        for column in columns:
            others = re.search(rf"^\| `{column.key}` \|.*\|(.*)\|$", PAGE, re.MULTILINE)[1]
            for name in column.key, *re.findall("`(.*?)`", others):
                assert read_heading(name, layout).column is column


def test_the_example_of_a_mapping_needs_one_circuit(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "mapping.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"```\w+ (\S+)\n(.*?)```", page, re.DOTALL):
        text_file(tmp_path / name, text)
    with pytest.warns(AssumedMaxNew):
        case = read_case(tmp_path, mapping=tmp_path / "grid.toml")
    assert brute_force(case) == 45 and len(case.notes) == 1
