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
    SINGLE_OUTAGES = auto()  # a contingency takes one circuit, and widens all ratings alike
    NO_PROJECT_RULES = auto()  # only min_new and max_new limit a corridor's count
    # Of a model whose copies of the grid hold the plan and its cost by themselves.
    PLAIN_COPIES = (
        INVESTMENT_ONLY | LOSSLESS | EXISTING_CIRCUITS_STAY | SINGLE_OUTAGES | NO_PROJECT_RULES
    )
    CLASSIC = PLAIN_COPIES | FREE_CHOICE


# What each field breaks where it is given. One that is not listed breaks every assumption, so new
# data can make a solve slow, but can't make a proof false.
_HARMLESS = (
    "case base_mva outages emergency_rating preventive secure discount_rate stage_factors profiles"
)
_COLUMNS = {
    "buses": "label demand_mw gen_max_mw gen_min_mw",
    "corridors": "id from_bus to_bus x_pu existing capacity_mw cost max_new angle_min_deg "
    "angle_max_deg",
    "shifts": "corridor shift_deg",
    "dc_lines": "id from_bus to_bus min_mw max_mw loss_mw loss_share cost",
    "scenarios": "scenario year bus demand_mw gen_max_mw gen_min_mw hours",
    "commitments": "corridor min_new",
    "generators": "id bus gen_max_mw gen_min_mw cost_per_mwh profile first_year last_year "
    "cost_steps",
    "load_profiles": "bus profile share",
    "resistances": "corridor r_pu",
    "projects": "corridor",
    "budgets": "year budget",
    "emergency_ratings": "corridor emergency_mw",
    "contingencies": "name circuits generators dc_lines",
}
_BROKEN_BY = {
    Assumption.INVESTMENT_ONLY: "total horizon shed_price currency_per_unit sheds",
    Assumption.LOSSLESS: "lossy",
    Assumption.EXISTING_CIRCUITS_STAY: "projects.replaces projects.last_year",
    Assumption.FREE_CHOICE: "commitments",
    Assumption.FREE_CHOICE | Assumption.NO_PROJECT_RULES: "budgets projects.exclusive_group "
    "projects.bundle projects.first_year",
    Assumption.SINGLE_OUTAGES: "contingencies own_emergency_ratings",
}
_KNOWN = [f"{table}.{column}" for table, columns in _COLUMNS.items() for column in columns.split()]
_BREAKS = dict.fromkeys([*_HARMLESS.split(), *_COLUMNS, *_KNOWN], Assumption.NONE) | {
    name: assumption for assumption, names in _BROKEN_BY.items() for name in names.split()
}


def satisfied_by(
    conditions: Conditions, objective: Objective, unread: frozenset[str]
) -> Assumption:
    satisfied = Assumption.CLASSIC
    for name in given_names(conditions, unread) | given_names(objective, unread):
        satisfied &= ~_BREAKS.get(name, Assumption.CLASSIC)
    return satisfied
