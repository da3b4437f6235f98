import datetime
import zipfile

import pytest
import xlsxwriter
from case_files import (
    BUSES,
    CORRIDORS,
    SMALL,
    csv_folder,
    read_quietly,
    read_with_warnings,
    refusal,
    text_file,
    typed_rows,
    workbook,
)
from openpyxl import load_workbook

from tep_ampl.errors import AssumedMaxNew
from tep_ampl.formats import read_case
from tep_ampl.network import validation

TABLES = {"Buses": typed_rows(BUSES), "Corridors": typed_rows(CORRIDORS)}


def european(text):
    return text.replace(",", ";").replace(".", ",")


def headed(text, header):
    return header + text[text.index("\n") :]


HABITS = {
    "decimal commas": european,
    "thousands points": lambda t: european(t).replace("1500", "1.500").replace("1200", "1.200"),
    "thousands commas": lambda t: t.replace("1500", '"1,500"').replace("1200.5", '"1,200.5"'),
    "thousands spaces": lambda t: european(t).replace("1500", "1\u202f500"),
    "tabs": lambda t: t.replace(",", "\t"),
    "aligned with spaces": lambda t: t.replace(",", "   "),
    "old Mac lines": lambda t: t.replace("\n", "\r"),
    "title and gaps": lambda t: "Grid; 2030, draft\n\n" + t.replace("\n2", "\n,,\n \n2") + ",,\n",
    "separator line": lambda t: "sep=;\n" + european(t),
    "a repeated header": lambda t: t.replace("\n3", "\n" + t.split("\n")[0].title() + "\n3"),
    "footnote": lambda t: t + "\nSource: the ministry\n",
    "capitals and padding": lambda t: t.upper().replace(",", " , "),
    "reversed, with extras": lambda t: "\n".join(
        ",".join(["note", *line.split(",")[::-1], ""]) for line in t.splitlines()
    ),
    "labels as floats": lambda t: (
        t.replace("\n1,", "\n1.0,").replace("\n2,", "\n2.0,").replace("\n3,", "\n3.0,")
    ),
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_habit_changes_nothing(tmp_path, habit):
    change = HABITS[habit]
    assert read_quietly(csv_folder(tmp_path, change(BUSES), change(CORRIDORS))) == SMALL


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
def test_encodings(tmp_path, encoding):
    buses = "Barra;Demanda;Geração\nSão João;0;10\nIguaçu;5;0\n"
    corridors = "de;para;xl;n0;Smaxl;cl;nmax\nSão João;Iguaçu;0,1;0;20;1;1\n"
    case = read_quietly(csv_folder(tmp_path, buses, corridors, encoding))
    assert case.buses == (("São João", 0, 10, 0), ("Iguaçu", 5, 0, 0))


def test_another_code_page_is_warned_of(tmp_path):
    folder = csv_folder(tmp_path, "Подстанции\n" + BUSES, encoding="cp1251")
    assert "not UTF-8" in read_with_warnings(folder)[1]


@pytest.mark.parametrize(
    ("buses", "corridors"),
    [
        (
            "Barra,Demanda máxima,Geração (máx)",
            "Id,Origem,Destino,X (pu na base 100 MVA),Nº de circuitos existentes,Limite (MW),"
            "Custo unitário,Nº máximo de circuitos",
        ),
        ("Bus,Pd,Pgmax", "k,i,j,xl,n0,Smaxl,cl,nmax"),
        (
            "Nó,Carga (MW),Geração máxima [MW]",
            "Ramo,De,Para,Reatância,Existentes,Capacidade,Custo,n̄",
        ),
        (
            "Nodo,Demanda,Generación",
            "Línea,Desde,Hasta,Reactancia (p.u.),n⁰,Flujo máximo,Costo,Nmáx",
        ),
        (
            "Bus Number,Load (2008),Generation (MW)",
            "circuit No.,node i,node j,x_{ij} (p.u.),n_{ij}^0,Capacity (MW),Cost,n_{max-ij}",
        ),
    ],
)
def test_the_fields_names(tmp_path, buses, corridors):
    folder = csv_folder(tmp_path, headed(BUSES, buses), headed(CORRIDORS, corridors))
    assert read_quietly(folder) == SMALL


@pytest.mark.parametrize(
    "buses",
    [
        "bus,Demand (kW),gen_max_gw\n1,0,1.5\n2,1200500,0\n3,80000,0.05\n",
        "bus,Pd,Pgmax\n-,[kW],[pu]\n1,0,15\n2,1200500,0\n3,80000,0.5\n",
        "bus,Pd,Pgmax\n1,0,1.5 GW\n2,1200.5 MW,0\n3,80,50\n",
        "name,bus,Load (MVAr),Load,Pg,Pgmax\na,1,9,0,9,1500\nb,2,9,1200.5,9,0\nc,3,9,80,9,50\n",
    ],
)
def test_units_are_converted_and_the_exact_name_wins(tmp_path, buses):
    assert read_quietly(csv_folder(tmp_path, buses)) == SMALL


def test_reactance_in_percent_and_the_cost_unit(tmp_path):
    corridors = CORRIDORS.replace("0.4,", "40,").replace("0.38", "38").replace("0.2,", "20,")
    assert "look like percent" in read_with_warnings(csv_folder(tmp_path, BUSES, corridors))[1]
    corridors = corridors.replace("x_pu", "X (%)").replace("cost", "Cost (10³ US$)")
    case = read_quietly(csv_folder(tmp_path, BUSES, corridors))
    assert (case, case.cost_unit) == (SMALL, "10³ US$")


def test_a_title_may_state_the_base(tmp_path):
    assert read_quietly(csv_folder(tmp_path, "Sbase = 200 MVA\n" + BUSES)).base_mva == 200
    assert read_quietly(csv_folder(tmp_path, "Base: 230 kV\n" + BUSES)).base_mva == 100


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("x_pu", "X (ohm)", "which is in ohm, needs one voltage"),
        ("capacity_mw", "Capacity (MWh)", "the unit of 'Capacity (MWh)' can't be used"),
        ("cost", "Cost (US$/km)", "which is per km, needs a length"),
        ("existing", "today", "row 1: no column for existing"),
        ("max_new", "Custo", "'cost' and 'Custo' could each be cost"),
        ("38.5", "38,5", "row 3: the row has more cells than the header"),
        ("38.5", '"38.5', "row 3: a quote is opened"),
        ("38.5", "38k", "row 3: cost '38k' has its own unit"),
        ("500", "inf", "write unlimited"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, old, new, cause):
    assert cause in refusal(csv_folder(tmp_path, BUSES, CORRIDORS.replace(old, new)))


def test_a_split_cell_is_seen_even_before_an_empty_column(tmp_path):
    buses = "bus,Pd,Pgmax,Pgmin\n1,0,1,500,\n2,1200.5,0,\n3,80,50,\n"
    assert "row 2: the row has more cells" in refusal(csv_folder(tmp_path, buses))


def test_a_separator_that_nothing_explains_is_ambiguous(tmp_path):
    buses = "bus;Pd;Pgmax\n1;0;1.500\n2;1200;0\n3;80;50\n"
    assert "row 2: Pgmax '1.500' is ambiguous" in refusal(csv_folder(tmp_path, buses))
    assert read_case(csv_folder(tmp_path, buses, european(CORRIDORS))).buses[0].gen_max_mw == 1500


def test_all_faults_come_at_once(tmp_path):
    rows = ["4,1,9,1,0,1,1,1", "5,2,2,1,0,1,1,1", "6,1,2,1,0,0,1,1", "7,1,2,1,1.5,1,1,1"]
    rows += ["8,1,2,1,0,,1,1", "9,1,2,1,0,1,nan,1", "9,1,2,1,0,1,1,101"]
    message = refusal(csv_folder(tmp_path, BUSES + "\n2,5,0\n", CORRIDORS + "\n".join(rows)))
    expected = [
        "buses.csv, row 6: bus '2' is repeated",
        "corridors.csv, row 5: unknown bus '9'",
        "corridors.csv, row 6: the corridor runs from bus '2' to itself",
        "corridors.csv, row 7: capacity_mw must be positive",
        "corridors.csv, row 8: existing must be a whole number",
        "corridors.csv, row 9: capacity_mw is missing",
        "corridors.csv, row 10: cost must be a finite number",
        "corridors.csv, row 11: corridor '9' is repeated",
        "corridors.csv, row 11: max_new is 101, past the limit of 100",
    ]
    assert message.startswith("9 faults")
    places = [message.index(fault) for fault in expected[:-1]]
    assert places == sorted(places) and expected[-1] in message


def test_a_blank_max_new_is_three_with_a_warning(tmp_path):
    with pytest.warns(AssumedMaxNew, match="corridor 2, so the limit .* is taken as 3"):
        case = read_case(csv_folder(tmp_path, BUSES, CORRIDORS.replace("38.5,2", "38.5,")))
    assert [c.max_new for c in case.corridors] == [3, 3, 0]


def test_a_status_and_a_shunt_are_warned_of(tmp_path):
    corridors = CORRIDORS.replace("\n", ",0\n").replace("max_new,0", "max_new,Status")
    buses = BUSES.replace("\n", ",2\n").replace("gen_max_mw,2", "gen_max_mw,Gs")
    case, said = read_with_warnings(csv_folder(tmp_path, buses, corridors))
    assert [(c.existing, c.max_new) for c in case.corridors] == [(0, 3), (0, 2), (0, 0)]
    assert "existing circuits are left out" in said and "'Gs' is ignored" in said


def test_a_pair_of_files_is_found_from_either(tmp_path):
    for name in "rio", "lima":
        text_file(tmp_path / f"{name}_Barras.CSV", BUSES)
        lines = text_file(tmp_path / f"{name}_linhas.csv", CORRIDORS)
    assert read_quietly(lines) == SMALL
    assert "several cases" in refusal(tmp_path)


def test_other_files_in_the_folder_change_nothing(tmp_path):
    others = {
        "plan": "from,to,added,cost\n1,2,2,80",
        "limits": "from,to,max_new\n1,2,0",
        "generators": "",
        "rio_buses": BUSES,
        "rio_lines": CORRIDORS,
    }
    for name, text in others.items():
        text_file(tmp_path / f"{name}.csv", text)
    case = read_with_warnings(csv_folder(tmp_path))[0]
    assert len(case.notes) == 1 and "give it to --max-new" in case.notes[0]
    assert case == SMALL and sum(not table.role for table in case.tables_read) == len(others)


def test_sheets_are_found_by_their_columns(tmp_path):
    buses, corridors = TABLES.values()
    path = workbook(tmp_path / "a.xlsx", Notes=[["x", "y"]], B=[["Title"], [], *corridors], A=buses)
    assert read_quietly(path) == SMALL
    assert read_quietly(workbook(path, All=[*buses, [], ["Lines"], *corridors])) == SMALL
    beside = [[*b, None, *c] for b, c in zip(buses, corridors, strict=True)]
    assert read_quietly(workbook(path, All=beside)) == SMALL
    assert "could each be" in refusal(workbook(path, A=buses, B=buses, C=corridors))
    assert "second table" in read_with_warnings(workbook(path, **TABLES, More=corridors))[1]


def test_cell_formats_are_read_as_they_are_shown(tmp_path):
    book = load_workbook(path := workbook(tmp_path / "a.xlsx", **TABLES))
    lines = book["Corridors"]
    lines["D1"] = "X (%)"
    for row in 2, 3, 4:
        lines.cell(row, 4).number_format = "0.0%"
    lines["A2"].number_format = "000"
    book.save(path)
    assert [c[:4:3] for c in read_quietly(path).corridors] == [
        ("001", 0.4),
        ("2", 0.38),
        ("3", 0.2),
    ]


def test_cells_that_are_no_numbers(tmp_path):
    buses = [
        ["bus", "Pd", "Pgmax"],
        [1, "=1+1", 9],
        [2, datetime.date(2020, 5, 1), 0],
        [3, True, 0],
    ]
    message = refusal(workbook(tmp_path / "a.xlsx", **TABLES | {"Buses": buses}))
    assert "sheet Buses, row 2: Pd is the formula '=1+1' with no saved value" in message
    assert "row 3: Pd must be a number, not a date" in message
    assert "row 4: Pd must be a number, not a truth value" in message


def test_a_formula_counts_only_if_it_was_computed(tmp_path):
    def save(**result):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            for title, rows in TABLES.items():
                sheet = book.add_worksheet(title)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            sheet.write_formula("G2", "=4*10", **result)
        return tmp_path / "a.xlsx"

    assert read_quietly(save(value=40)) == SMALL
    assert "no saved value" in refusal(save())  # the library stores 0


def test_files_that_are_no_case(tmp_path):
    assert "not a readable .xlsx" in refusal(text_file(tmp_path / "a.xlsx", BUSES))
    assert "is empty" in refusal(text_file(tmp_path / "a.dat", ""))
    assert "unknown format" in refusal(text_file(tmp_path / "a.xyz", BUSES))
    assert "found no buses.csv" in refusal(tmp_path)
    assert "garver6" in refusal("garver7")


def test_limits_on_size(tmp_path, monkeypatch):
    with (tmp_path / "a.dat").open("wb") as file:
        file.truncate(validation.MAX_FILE_BYTES + 1)
    assert "limit of 50 MB" in refusal(tmp_path / "a.dat")
    monkeypatch.setattr("tep_ampl.formats.text.MAX_FILE_ITEMS", 2000)
    assert "limit of 2,000 words" in refusal(text_file(tmp_path / "a.m", "1 " * 2001))
    monkeypatch.setattr("tep_ampl.formats.workbook.MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * (10**6 + 1))
    assert "unpacked size" in refusal(tmp_path / "a.xlsx")
    monkeypatch.setattr(validation, "MAX_BUSES", 2)
    assert "3 buses exceed the limit of 2" in refusal(csv_folder(tmp_path))
