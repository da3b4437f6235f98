"""What the objective `total` needs of a case, and the notes on how it was applied."""

import re

import numpy as np

from tep_ampl.errors import InputError
from tep_ampl.network.case import Case
from tep_ampl.network.validation import listed, named, quoted
from tep_ampl.problem import Problem
from tep_ampl.problem.scenarios import HOURS_A_YEAR

_CURRENCY = (
    r"(?:[a-z]{0,3}[$€£¥]|usd|eur|gbp|brl|cop|cad|aud|chf|cny|inr|jpy|dollars?|euros?|reais|pesos)"  # noqa: E501
)
# By its words, and by its mark before or after a currency. "mil" is none: it is a thousand in
# Spanish and a million in English.
_SCALES = {
    1e9: (r"billions?|bn|1e9|10\^9", "[bg]"),
    1e6: (r"millions?|millones|milhões|mio|mn|1e6|10\^6", "mm?"),
    1e3: (r"thousands?|miles|1,?000|1e3|10\^3", "k|'?000s?"),
}
_MULTIPLE = re.compile(r"(?<![\w.,^])(?:100?|tens?|hundreds?)\s")  # as in "100 million"
_A_YEAR = 0.01  # hours may add up to so much more or less, relatively


def currency_per_cost_unit(case: Case) -> float:
    """1,000,000 for "million US$". Prices per MWh are in plain currency."""
    unit = case.cost_unit.lower().strip()
    scales = [
        scale
        for scale, (words, mark) in _SCALES.items()
        if re.search(rf"(?<![\w,])(?:{words})(?![\w,])", unit)
        or re.search(rf"^(?:{mark}) ?{_CURRENCY}(?!\w)|^{_CURRENCY} ?(?:{mark})$", unit)
    ]
    if len(scales) == 1 and not _MULTIPLE.search(unit):
        return scales[0]
    if re.fullmatch(rf"(?:us )?{_CURRENCY}", unit):
        return 1.0
    if not unit and not any(corridor.cost for corridor in case.corridors):
        return 1.0  # no circuit has a price, so every cost is in plain currency
    said = f"is {quoted(case.cost_unit)}, which gives no scale" if unit else "is not given"
    raise InputError(
        f"{case.name}: --objective total adds prices per MWh to the circuits' costs, whose unit "
        f"{said}. Set the case's cost_unit to such as 'million US$', 'thousand EUR' or 'US$': in "
        "its case table, in a mapping, as a comment 'Cost unit: ...' in a .m or .dat file, or in "
        "the header of --candidates, as 'cost (million US$)'."
    )


def require_operating_data(problem: Problem) -> None:
    name, scenarios = problem.case.name, problem.conditions.scenarios
    if problem.objective.shed_price is None and not any(
        unit.cost_per_mwh is not None for unit in scenarios.units
    ):
        raise InputError(
            f"{name}: --objective total needs the units' prices, and the case has none. Give it a "
            "generators table with the column cost_per_mwh."
        )
    if untimed := [snapshot.scenario for snapshot in scenarios.snapshots if snapshot.hours is None]:
        raise InputError(
            f"{name}: --objective total needs the hours of a year that each scenario stands for, "
            f"and has none for {named('scenario', 'scenarios', list(dict.fromkeys(untimed)))}. "
            "Add the column hours."
        )


def operation_notes(problem: Problem) -> list[str]:
    objective, scenarios = problem.objective, problem.conditions.scenarios
    priced = any(unit.cost_per_mwh for unit in scenarios.units)
    if not objective.total:
        idle = "The units' prices were not used: --objective total adds the cost of operation."
        return [idle] if priced else []
    stage = "the last stage" if problem.stages > 1 else "the grid"
    years = "1 year" if objective.horizon == 1 else f"{objective.horizon} years"
    shed = "No load may be shed."
    if objective.shed_price is not None:
        shed = f"Load may be shed at {objective.shed_price:,g} a MWh, but not after an outage."
    notes = [
        f"The cost is the investment plus the present cost of operation, with {stage} operating "
        f"for {years} at a discount rate of {100 * objective.discount_rate:g}% a "
        f"year. Each scenario has its least-cost dispatch, with no unit commitment, storage or "
        f"ramping. {shed}"
    ]
    notes += problem.case.price_notes
    totals = np.bincount(scenarios.stage, scenarios.hours)
    if len(scenarios.snapshots) == problem.stages and (totals == HOURS_A_YEAR).all():
        notes.append(f"A year is taken as {HOURS_A_YEAR:,g} hours of its one scenario.")
    elif odd := [f"{total:,g}" for total in totals if abs(total / HOURS_A_YEAR - 1) > _A_YEAR]:
        notes.append(f"The scenarios' hours add up to {listed(odd)}, and a year has 8,760.")
    free = [
        unit.id or f"at bus {unit.bus}"
        for unit in scenarios.units
        if unit.cost_per_mwh is None and (unit.gen_max_mw or not unit.id)
    ]
    if free:
        notes.append(f"With no price given, {named('unit', 'units', free)} ran at no cost.")
    return notes
