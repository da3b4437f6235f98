"""What a heuristic or a bound may take for granted, and whether a problem grants it.

A step of the search declares its assumptions, and is skipped where one fails. The plain model
assumes nothing, so every problem can still be solved.
"""

from enum import Flag, auto

from tep_ampl.problem.conditions import Conditions
from tep_ampl.problem.data import given_names
from tep_ampl.problem.objective import Objective


class Assumption(Flag):
    NONE = 0
    INVESTMENT_ONLY = auto()  # a plan's cost is Σ price·circuits
    LOSSLESS = auto()  # a plan works if some dispatch meets Kirchhoff's two laws and the limits
    EXISTING_CIRCUITS_STAY = auto()  # no plan or date takes one out of service
    FREE_CHOICE = auto()  # any count from 0 to max_new is allowed, whatever is built elsewhere
    CLASSIC = INVESTMENT_ONLY | LOSSLESS | EXISTING_CIRCUITS_STAY | FREE_CHOICE


# What each field breaks where it is given. One that is not listed breaks every assumption, so new
# data can make a solve slow, but can't make a proof false.
_HARMLESS = "case base_mva outages emergency_rating preventive discount_rate stage_factors"
_COLUMNS = {
    "buses": "label demand_mw gen_max_mw gen_min_mw",
    "corridors": "id from_bus to_bus x_pu existing capacity_mw cost max_new angle_min_deg "
    "angle_max_deg",
    "shifts": "corridor shift_deg",
    "dc_lines": "id from_bus to_bus min_mw max_mw loss_mw loss_share",
    "scenarios": "scenario year bus demand_mw gen_max_mw gen_min_mw",
    "commitments": "corridor min_new",
}
_KNOWN = [f"{table}.{column}" for table, columns in _COLUMNS.items() for column in columns.split()]
_BREAKS = dict.fromkeys([*_HARMLESS.split(), *_COLUMNS, *_KNOWN], Assumption.NONE) | {
    "commitments": Assumption.FREE_CHOICE
}


def satisfied_by(conditions: Conditions, objective: Objective) -> Assumption:
    satisfied = Assumption.CLASSIC
    for name in given_names(conditions) | given_names(objective):
        satisfied &= ~_BREAKS.get(name, Assumption.CLASSIC)
    return satisfied
