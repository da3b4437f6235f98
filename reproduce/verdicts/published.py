"""The thesis's printed values, from systems/published. Nothing else reads that folder."""

import tomllib
from typing import Any

import pandas as pd

from reproduce.verdicts.claims import Claim
from tep_ampl.network.case import Case, Plan
from tep_ampl.runtime.resources import SYSTEMS

_FOLDER = SYSTEMS / "published"
_LABELS = dict.fromkeys(["corridor", "from", "to", "table9_cuts", "counts"], str)


def document(name: str) -> dict[str, Any]:
    return tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))


def table(name: str) -> pd.DataFrame:
    return pd.read_csv(_FOLDER / f"{name}.csv", comment="#", dtype=_LABELS, encoding="utf-8")


def efforts(case: Case) -> pd.DataFrame:
    rows = table("efforts")
    return rows[rows["case"] == case.name].set_index("solve")


def claims(study: str, step: str) -> dict[str, Claim]:
    entries = document("claims")[study].get(step, {})
    return {name: Claim(study, step, **fields) for name, fields in entries.items()}


def corridor_between(case: Case, first: str, second: str, corridor_id: str = "") -> int:
    """The position of the first corridor with these ends, or of the one with this id."""
    return next(
        position
        for position, c in enumerate(case.corridors)
        if {c.from_bus, c.to_bus} == {first, second} and corridor_id in ("", c.id)
    )


def read_plan(case: Case, text: str) -> Plan:
    """Read from-to=added entries. A later entry replaces an earlier one."""
    added = [0] * len(case.corridors)
    for entry in text.split():
        name, count = entry.split("=")
        ends, _, corridor_id = name.partition("/")
        first, second = ends.split("-")
        added[corridor_between(case, first, second, corridor_id)] = int(count)
    return tuple(added)


def table6_column(name: str) -> Plan:
    return tuple(table("table6")[name].tolist())


def within_opc2(bnn: Case) -> Case:
    return bnn.with_max_new(table6_column("Opc2"))


def bnn_plans(case: Case) -> dict[str, Plan]:
    texts = document("plans")["bnn87"]
    return {
        "Thesis, corrected": read_plan(case, f"{texts['printed']} {texts['correction']}"),
        "Thesis, as printed": read_plan(case, texts["printed"]),
        **{name: table6_column(name) for name in ("BKSa", "BKSb", "DTM", "DHM")},
    }


def colombia_plan(case: Case, model: str) -> Plan:
    return read_plan(case, document("plans")["colombia93"][model])
