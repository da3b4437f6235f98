"""Write a model as a .mod, a .dat and a .run, for AMPL or glpsol."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from tep_ampl.engines.ampl.drivers import DRIVERS
from tep_ampl.engines.instance import ModelInstance, Table, statement
from tep_ampl.errors import InputError
from tep_ampl.models.case_data import labels_of
from tep_ampl.network.case import Case
from tep_ampl.problem import Problem
from tep_ampl.runtime.safe_write import write_together

_WIDTH = 100
# The circuits added to corridor c, by the variable that the model has.
_ADDED = {
    "Added": "Added[c]",
    "Build": "sum {k in 1..option_count[c]} circuits[c,k] * Build[c,k]",
    "InState": "sum {k in COUNTS[c]} k * InState[c,k]",
}
_DECIDED = "The plan is in Decided, and its cost in PresentCost."
_COPIES = (
    "BUSES and CORRIDORS hold a copy of the grid for each condition, whose existing circuits are "
    "those that every plan has in service."
)
_LINK_ROUTES = "The last corridors stand for the candidate DC lines, and carry no AC flow."
_TANGENTS = (
    "Losses are tangents to their parabolas, so the optimum is a lower bound, and its plan may "
    "fail on the true losses: give it to tep check --losses."
)
_TRACE_PRICE = 10  # times the highest price: dear enough to be used only where it must be


def export_paths(case: Case, folder: str | PathLike[str], model: str) -> list[Path]:
    """CASE-MODEL.mod, .dat and .run in the folder."""
    stem = re.sub(r"[^\w-]+", "_", _ascii(f"{case.name[:80]}-{Path(model).stem[:80]}")).lstrip("-")
    return [Path(folder, f"{stem}.{suffix}") for suffix in ("mod", "dat", "run")]


def export(
    case: Case, folder: str | PathLike[str], model: str, instance: ModelInstance, note: str = ""
) -> list[Path]:
    """Write the three files of `export_paths`, and return their paths."""
    paths = export_paths(case, folder, model)
    stem = paths[0].stem
    header = _header(case, model, instance, stem, note)
    bodies = (
        [str(instance.model), "end;"],
        [*_data(case, instance), "end;"],
        list(_commands(instance, stem)),
    )
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: can't make this folder: {error.strerror}") from None
    texts = ("\n".join([*header, "", *body, ""]).encode("utf-8") for body in bodies)
    write_together(dict(zip(paths, texts, strict=True)))
    return paths


def study_remarks(problem: Problem, instance: ModelInstance) -> list[str]:
    """For the header: how a study's model holds its plan, and what its optimum is."""
    if "Decided" not in instance.model.declarations:
        return []
    remarks = [_DECIDED, _COPIES] if "BUSES" in instance.model.declarations else [_DECIDED]
    if problem.conditions.service.links:
        remarks.append(_LINK_ROUTES)
    if any(problem.case.loss_factors):
        remarks.append(_TANGENTS)
    return remarks


def with_priced_trace(instance: ModelInstance) -> ModelInstance:
    """A model of operating cost that gains nothing by the shed load that the DC check forgives."""
    blocks = instance.data.get("BLOCKS")
    costs = blocks.params.get("block_cost", ()) if isinstance(blocks, Table) else ()
    if not (highest := max(map(abs, costs), default=0)):
        return instance
    return replace(instance, data=instance.data | {"trace_cost": _TRACE_PRICE * highest})


def _header(case: Case, model: str, instance: ModelInstance, stem: str, note: str) -> list[str]:
    limits = sorted({corridor.max_new for corridor in case.corridors}) or [0]
    most = str(limits[0]) if len(limits) == 1 else f"{limits[0]} to {limits[-1]}"
    relaxed = " --nomip" if instance.relax_integers else ""
    paragraphs = [
        f"The {Path(model).name} model of {case.name}: "
        f"{len(case.buses)} buses, {len(case.corridors)} corridors.",
        case.source and f"Source: {case.source}",
        case.cost_unit and f"Cost unit: {case.cost_unit}",
        f"New circuits allowed in a corridor (max_new): {most}.",
        note,
        "Capacities, big-Ms and bounds are derived from this data: export again to change it.",
    ]
    lines = [line for text in paragraphs for line in textwrap.wrap(_ascii(text), _WIDTH - 2)]
    lines.append(f"In this folder, run:  ampl {stem}.run")
    if not instance.model.nonlinear:
        lines.append(f"or:  glpsol -m {stem}.mod -d {stem}.dat -o {stem}.txt{relaxed}")
    return [f"# {line}" for line in lines]


def _ascii(text: str) -> str:
    """One line of plain ASCII, so that no label can end its comment or upset a parser."""
    words = text.replace("n̄", "max_new").replace("²", "^2").split()
    letters = unicodedata.normalize("NFKD", " ".join(words))
    kept = "".join(c for c in letters if c.isprintable() and not unicodedata.combining(c))
    return kept.encode("ascii", "backslashreplace").decode().rstrip("\\")


def _data(case: Case, instance: ModelInstance) -> Iterator[str]:
    remarks = instance.remarks or labels_of(case)
    for name, item in instance.data.items():
        lines = list(statement(name, item))
        if isinstance(item, Table) and item.params and len(item.members):
            yield from _aligned(name, list(item.params), lines[1:-1], remarks.get(name, ()))
        else:
            for line in lines:
                yield from textwrap.wrap(line, _WIDTH, subsequent_indent="    ")
        yield ""


def _aligned(
    name: str, params: list[str], lines: list[str], remarks: Sequence[str]
) -> Iterator[str]:
    # 15 digits, so that a sum reads 0.48 and not 0.4799999999999999.
    rows = [[f"{float(word):.15g}" for word in line.split()] for line in lines]
    heading = [""] * (len(rows[0]) - len(params)) + params
    widths = [max(map(len, column)) for column in zip(heading, *rows, strict=True)]

    def padded(cells: list[str]) -> str:
        return "".join(cell.rjust(width + 2) for cell, width in zip(cells, widths, strict=True))

    yield f"param: {name}:"
    yield f"{padded(heading)} :="
    for position, row in enumerate(rows):
        yield padded(row) + (f"  # {_ascii(remarks[position])}" if remarks else "")
    yield ";"


def _commands(instance: ModelInstance, stem: str) -> Iterator[str]:
    yield from ("reset;", f'model "{stem}.mod";', f'data "{stem}.dat";', "")
    if instance.relax_integers:
        yield "option relax_integrality 1;"
    if instance.model.nonlinear:
        yield "option solver scip;    # or another MINLP solver; a local one proves nothing"
    else:
        yield "option solver highs;   # or cplex"
    for solver in ("scip",) if instance.model.nonlinear else ("highs", "cplex"):
        driver = DRIVERS[solver]
        settings = f"{driver.gap}=0 {driver.log} {driver.safeguard}".strip()
        yield f"option {solver}_options '{settings}';"
    yield from ("solve;", "", "display solve_result, _obj[1];")
    if "Decided" in instance.model.declarations:
        added = "sum {k in 1..most_new[t,r]} Decided[t,r,k]"
        yield 'printf "stage corridor  added by then\\n";'
        yield f"printf {{(t,r) in PLACES: ({added}) > 1e-5}}"
        yield f'    "%5d %8d %6.4g\\n", t, r, {added};'
        return
    for added in (text for name, text in _ADDED.items() if name in instance.model.declarations):
        if isinstance(table := instance.data["CORRIDORS"], Table) and "committed" in table.params:
            added = f"committed[c] + {added}"
        if "stage_count" in instance.data:
            yield 'printf "stage corridor  from    to  added by then\\n";'
            yield "printf {t in 1..stage_count, r in ROUTES, c in copy[t,r]..copy[t,r]:"
            yield f"    ({added}) > 1e-5}}"
            yield '    "%5d %8d %5d %5d %6.4g\\n", t, r, from_bus[r], to_bus[r],'
        else:
            yield 'printf "corridor  from    to  added\\n";'
            yield f"printf {{c in CORRIDORS: ({added}) > 1e-5}}"
            yield '    "%8d %5d %5d %6.4g\\n", c, from_bus[c], to_bus[c],'
        yield f"    {added};"
