"""Garver's system under conditions, with plans and costs that a separate model proved."""

from dataclasses import replace

import pandas as pd

from tep_ampl import read_case
from tep_ampl.network.extras import ScenarioRow

SECURE_PLAN, SECURE_COST = {"6": 1, "9": 1, "11": 2, "14": 3}, 180  # under any one outage
STAGED_OPTIMUM = 72.6124  # with no outages, at a rate of 0.1


def growing_garver():
    """60, 80 and 100 % of the load, five years apart."""
    case = read_case("garver6")
    shares = {2025: 0.6, 2030: 0.8, 2035: 1.0}
    rows = (
        ScenarioRow("", year, bus.label, share * bus.demand_mw)
        for year, share in shares.items()
        for bus in case.buses
    )
    return replace(case, scenarios=tuple(rows))


def dated_plan(*rows):
    return pd.DataFrame(rows, columns=["corridor", "added", "year"])
