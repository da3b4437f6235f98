"""Data that only one flag uses. A fault in it is a note, and an error only under that flag."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from tep_ampl.errors import InputError
from tep_ampl.network.case import Case
from tep_ampl.network.faults import Faults, warn

FLAG_OF_COLUMN = {
    "r_pu": "--losses",
    "emergency_mw": "--emergency-rating case",
    "cost_per_mwh": "--objective total",
    "hours": "--objective total",
}


def with_faulty_set_aside(case: Case, faults: Mapping[str, Faults]) -> Case:
    """The case without each column that has `faults`. A part of one would give a wrong answer."""
    for column, own in faults.items():
        if found := own.in_order():
            (place, rule), flag = found[0], FLAG_OF_COLUMN[column]
            more = f" (the first of {len(found):,} faults)" if found[1:] else ""
            warn(place, f"{rule}{more}. So all of {column} is set aside; only {flag} needs it")
            case = replace(_without(case, column), set_aside=(*case.set_aside, (flag, str(own))))
    return case


def _without(case: Case, column: str) -> Case:
    if column == "r_pu":
        return replace(case, resistances=(), loss_notes=())
    if column == "emergency_mw":
        return replace(case, emergency_ratings=(), rating_notes=())
    if column == "hours":
        return replace(case, scenarios=tuple(row._replace(hours=None) for row in case.scenarios))
    units = (unit._replace(cost_per_mwh=None, cost_steps=()) for unit in case.generators)
    return replace(case, generators=tuple(units))


def refuse_set_aside(case: Case, flags: Iterable[str]) -> None:
    """Raise `InputError` with the faults of the data that any of these flags needs."""
    for given in flags:
        if faults := [text for flag, text in case.set_aside if flag == given]:
            raise InputError("\n".join([*faults, f"{given} needs these data."]))
