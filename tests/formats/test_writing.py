import csv
import re
from dataclasses import replace

import pytest
import swiglpk
from case_files import SMALL, csv_folder, read_quietly, read_with_warnings
from grids import random_case
from openpyxl import load_workbook

from tep_ampl.errors import CaseWarning, InputError
from tep_ampl.formats import bundled_names, input_paths, read_case, refuse_overwrite, write_case
from tep_ampl.network.ac_network import NO_AC_DATA
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Bus, Corridor
from tep_ampl.network.extras import Commitment, DcLine, PhaseShift, Route, ScenarioRow, Site
from tep_ampl.problem.conditions import Conditions
from tep_ampl.runtime.resources import MODEL_FILES
from tep_ampl.runtime.safe_write import write_atomically

OUTPUTS = ["case.xlsx", "case.dat", "case.m", "folder"]
LABELS = [
    "=A1+1", "São João", "O'Neil; 2", "007", "7", "7.0", "1e3", "'=x", "+1", "-", "@a", '"q", r',
    "#N/A", "a # b", "/* c", "50% ...", "param", ".5", "Total", "TRUE", "NA",
    "東京", "'; shell 'ls",
]  # fmt: skip
AWKWARD = Case(
    tuple(Bus(label, 20.1 + 0.2 * b, 100 / 3) for b, label in enumerate(LABELS)),
    tuple(
        Corridor(label, LABELS[c - 1], label, 0.1 + 0.2, c % 3, float("inf"), 1 / 3, c % 2, -10)
        for c, label in enumerate(LABELS)
    ),
    base_mva=1000.125,
    name="x\nsolve;",
    cost_unit="=US$",
    source="A; 'B' % C",
    scenarios=tuple(
        ScenarioRow(label, None, LABELS[b - 4], b / 3 if b % 2 else None)
        for b, label in enumerate(["load", "bus", "2030", ".", *LABELS])
        if label != "NA"  # too like #N/A
    ),
)
EQUIPPED = replace(
    SMALL,
    corridors=(
        SMALL.corridors[0]._replace(angle_min_deg=2.5, angle_max_deg=30),
        SMALL.corridors[1]._replace(x_pu=-0.05),
        SMALL.corridors[2]._replace(x_pu=0),
    ),
    shifts=(PhaseShift("1", -3.25),),
    dc_lines=(DcLine("Elo 1", "1", "2", 10, 600, 1.5, 0.02), DcLine("7", "3", "1", -80, 0)),
    commitments=(Commitment("2", 1),),
    scenarios=(
        ScenarioRow("dry", 5, "3", 1 / 3, None, 2.5),
        ScenarioRow("", 0, "2"),
        ScenarioRow("wet", 5, "1", 0, 0, -1),
        ScenarioRow("dry", 5, "1", None, 700),
    ),
    sites=(
        Site("1", "Foz d'Iguaçu; #1", 765, -54.5, -25.4, True),
        Site("2", "007"),
        Site("3", "", 230, -46.6, -23.5, True),
    ),
    routes=(Route("1", 812.5), Route("3", None, True)),
    notes=("The prices are estimates, in M$ per km [kW].", "A long note: " + "so on, " * 30 + "."),
)


def described(case):
    return case, case.sites, case.routes, [note for note in case.notes if note != NO_AC_DATA]


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("sites", [EQUIPPED.sites, (Site("2", x=1.5, y=-2e6),)])
def test_the_optional_parts_and_the_notes_come_back(tmp_path, output, sites):
    case = replace(EQUIPPED, sites=sites)
    write_case(case, tmp_path / output)
    assert described(read_quietly(tmp_path / output)) == described(case)


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_dropped_bus_takes_its_rows_with_it_but_no_year(tmp_path, output):
    case = replace(SMALL, scenarios=(ScenarioRow("", 1, "9", 5), ScenarioRow("", 2, "2", 7)))
    with pytest.warns(CaseWarning, match="unknown bus '9' are ignored"):
        write_case(case, tmp_path / output)
    assert Conditions(read_quietly(tmp_path / output)).snapshots == Conditions(case).snapshots


def test_the_stages_of_bnn_are_its_two_bundled_years():
    snapshots = Conditions(read_quietly("bnn87-stages")).snapshots
    expected = {2002: read_case("bnn87-2002"), 2008: read_case("bnn87")}
    assert {snapshot.year: snapshot.case for snapshot in snapshots} == expected


def test_a_folder_keeps_nothing_of_the_case_before(tmp_path):
    write_case(EQUIPPED, tmp_path)
    write_case(SMALL, tmp_path)
    assert read_quietly(tmp_path) == SMALL
    (tmp_path / "candidates.csv").write_text("from,to,x,rating,cost,nmax\n1,2,0.1,9,9,1")
    with pytest.warns(CaseWarning, match="also holds candidates.csv"):
        write_case(SMALL, tmp_path)


@pytest.mark.parametrize("case", [SMALL, AWKWARD, EQUIPPED])
def test_a_case_comes_back_from_its_frames(case):
    assert described(Case.from_frames(**case.to_frames())) == described(case)


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_case_survives_every_format_in_turn(tmp_path, name):
    original = case = read_case(name)
    for output in OUTPUTS:
        write_case(case, tmp_path / output)
        case = read_quietly(tmp_path / output)
        assert (case, case.cost_unit, case.source) == (
            original,
            original.cost_unit,
            original.source,
        )


@pytest.mark.parametrize("output", OUTPUTS)
def test_random_cases_come_back_equal(tmp_path, output):
    for seed in range(12):
        case = random_case(seed, wide_reactances=True, extras=True)
        write_case(case, tmp_path / output)
        assert read_with_warnings(tmp_path / output)[0] == case


@pytest.mark.parametrize("output", OUTPUTS)
def test_text_stays_text_and_numbers_keep_every_digit(tmp_path, output):
    write_case(AWKWARD, tmp_path / output)
    case = read_quietly(tmp_path / output)
    assert (case, case.cost_unit, case.source) == (AWKWARD, AWKWARD.cost_unit, AWKWARD.source)


def test_no_label_is_written_as_a_formula(tmp_path):
    write_case(AWKWARD, tmp_path / "a.xlsx")
    cells = [c for sheet in load_workbook(tmp_path / "a.xlsx") for row in sheet for c in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    write_case(AWKWARD, tmp_path)
    with (tmp_path / "buses.csv").open(encoding="utf-8-sig") as file:
        assert not [row for row in csv.reader(file) if row[0][0] in "=+-@"]


def test_the_template_explains_every_column(tmp_path):
    write_case(SMALL, tmp_path / "a.xlsx")
    book = load_workbook(tmp_path / "a.xlsx")
    heads = [*book["Buses"][1], *book["Corridors"][1], *book["Scenarios"][1]]
    explained = {row[1] for row in book["Guide"].values if row[4]}
    assert book.active.title == "Guide" and {"latitude", "min_new", "loss_share"} <= explained
    assert all(head.comment.text and head.value in explained for head in heads)


@pytest.mark.parametrize("case", [SMALL, AWKWARD, EQUIPPED])
def test_a_written_dat_is_data_for_the_model(tmp_path, case):
    write_case(case, tmp_path / "a.dat")
    count = len(case.corridors)
    checks = f"check: sum {{c in CORRIDORS: capacity[c] > 0 and to_bus[c] in BUSES}} 1 = {count};"
    model = re.sub(
        r"(?m)^include (\S+);",
        lambda line: (MODEL_FILES / line[1]).read_text(encoding="utf-8"),
        (MODEL_FILES / "network.mod").read_text(encoding="utf-8"),
    )
    (tmp_path / "a.mod").write_text(f"{model}\n{checks}\nend;\n", encoding="utf-8")
    space = swiglpk.glp_mpl_alloc_wksp()
    failed = (
        swiglpk.glp_mpl_read_model(space, str(tmp_path / "a.mod"), 1)
        or swiglpk.glp_mpl_read_data(space, str(tmp_path / "a.dat"))
        or swiglpk.glp_mpl_generate(space, None)
    )
    swiglpk.glp_mpl_free_wksp(space)
    assert not failed


def test_what_cannot_be_written_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match="unknown format"):
        write_case(SMALL, tmp_path / "a.csv")
    with pytest.raises(InputError, match="unknown bus"):
        write_case(replace(SMALL, buses=SMALL.buses[1:]), tmp_path / "a.dat")
    assert not list(tmp_path.iterdir())


def test_a_failed_write_keeps_the_old_file(tmp_path):
    def fail(draft):
        draft.write_text("half")
        raise PermissionError(13, "Permission denied")

    (path := tmp_path / "a.xlsx").write_text("old")
    with pytest.raises(InputError, match="open in Excel"):
        write_atomically(path, fail)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_input_is_never_the_output(tmp_path):
    folder = csv_folder(tmp_path)
    assert [path.name for path in input_paths(folder)] == ["buses.csv", "corridors.csv"]
    refuse_overwrite(folder / "a.xlsx", folder)
    for output, source in (folder, folder / "buses.csv"), (input_paths("garver6")[0], "garver6"):
        with pytest.raises(InputError, match="is an input"):
            refuse_overwrite(output, source)
