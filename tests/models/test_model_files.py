"""GLPK accepts things that AMPL refuses, so solving with it can't catch these."""

import re

import pytest

from tep_ampl.engines.model_text import without_comments
from tep_ampl.models.model_files import read_model
from tep_ampl.runtime.resources import MODEL_FILES, bundled_models

RESERVED = """all binary by check complements contains Current default dimen div else environ exists
    forall if IN in Infinity Initial INOUT integer less LOCAL logical max min option OUT setof
    shell_exitcode solve_exitcode solve_message solve_result solve_result_num suffix sum symbolic
    table then union until while within"""
# AMPL lets a model redefine most of these, at the price of the command or function.
PREDEFINED = """abs alldiff and arc atan atleast atmost card ceil circular close coeff count cover
    cross data diff display drop end exactly exp first fix floor for from function include inter
    interval last length let log match maximize member minimize mod model net_in net_out next node
    not numberof obj objective options or ord ordered param prev print printf problem prod quit read
    repeat reset restore round set shell show solve sqrt subject symdiff time to trunc var write"""
TAKEN = {*RESERVED.split(), *PREDEFINED.split()}
NOT_SHARED = {
    "a command": r"(?:^|;)\s*(?:solve|display|printf|for|table|end|data)\b",
    "a MathProg function": r"\b(?:gmtime|str2time|time2str|Irand224)\b",
    "atan of two arguments, which is atan2 in AMPL": r"\batan\([^()]*,",
    "& on strings": r"(?<!&)&(?!&)",
    "a suffix": r"\.(?:val|status|dual)\b",
    "a row without `subject to`": r"(?:^|;)\s*(?!check\b)\w+\s*[{:]",
    "a comma before a row's relation": r"subject to[^;]*,\s*[<>=]",
}


def faults(text):
    code = re.sub(r"#.*", "", text)
    names = re.findall(r"\b(?:set|param|var|minimize|subject to)\s+(\w+)", code)
    indices = re.findall(r"[{,]\s*(\w+|\([\w, ]+\))\s+in\b", code)
    dummies = set(re.findall(r"\w+", " ".join(indices)))
    found = [name for name in {*names, *dummies} if name in TAKEN or name.startswith("_")]
    # One-letter names are kept for dummy indices, so that none can shadow a name in any part.
    found += [name for name in names if len(name) == 1] + [d for d in dummies if len(d) > 1]
    found += [what for what, pattern in NOT_SHARED.items() if re.search(pattern, code)]
    plain = text.isascii() and text.endswith("\n") and max(map(len, text.splitlines())) <= 100
    return found if plain else [*found, "not plain lines"]


def named_from_ampl(path):
    return path.relative_to(MODEL_FILES).as_posix()


def as_ampl_reads(name):
    """AMPL seeks each include from its working directory, here ampl/, and reads it every time."""
    code = without_comments((MODEL_FILES / name).read_text(encoding="utf-8"))
    return re.sub(r"\binclude (\S+);", lambda found: as_ampl_reads(found[1]), code)


@pytest.mark.parametrize(
    "path",
    sorted([*MODEL_FILES.glob("*.mod"), *MODEL_FILES.glob("conditions/*.mod")]),
    ids=named_from_ampl,
)
def test_ampl_run_in_the_models_folder_reads_what_we_read(path):
    ours = without_comments(str(read_model(path)))
    assert as_ampl_reads(named_from_ampl(path)).split() == ours.split()


@pytest.mark.parametrize("path", sorted(MODEL_FILES.rglob("*.mod")), ids=named_from_ampl)
def test_a_file_keeps_to_what_ampl_and_mathprog_share(path):
    assert faults(path.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    "text",
    [
        "param option;",
        "var _flow;",
        "param c;",
        "param limit {cost in BUSES};",
        "var Flow; solve;",
        "var Flow;\nend;",
        "param slope := atan(1, 2);",
        "var Flow; Limit: Flow <= 1;",
        "subject to Limit: Flow, <= 1;",
    ],
)
def test_the_lint_finds_faults(text):
    assert faults(text + "\n")


@pytest.mark.parametrize("name", bundled_models())
def test_a_model_file_says_what_it_is_and_includes_each_part_once(name):
    text = (MODEL_FILES / f"{name}.mod").read_text(encoding="utf-8")
    heading = text.partition("\n\n")[0]
    assert all(words in heading for words in ("thesis", "It relaxes", "# Kind: "))
    included = re.findall(r"^include (\S+);", text, re.MULTILINE)
    assert len(included) == len(set(included)) > 2  # AMPL would read a repeated one twice


def test_the_files_are_the_released_models():
    exact = {name for name, is_exact in bundled_models().items() if is_exact}
    assert exact == {"dc", "disjunctive", "reduced", "nonlinear", "cycles"}
    assert len(bundled_models()) == 12
