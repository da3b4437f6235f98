"""Table 6's four plans, each held fixed in every model: does it work in its own?"""

from dataclasses import replace

import numpy as np
import pandas as pd

from reproduce.verdicts import published
from reproduce.verdicts.claims import evaluate_plan
from tep_ampl.engines import highs
from tep_ampl.engines.matrix import translate
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem import Problem
from tep_ampl.report.sheet import MW, WHOLE, Sheet

MODELS = {
    "transport": "Transport",
    "hybrid": "Traditional hybrid",
    "improved-hybrid": "Improved hybrid",
    "dc": "DC",
}
OWN_MODELS = {"DTM": "transport", "DHM": "hybrid", "BKSa": "dc", "BKSb": "dc"}


def least_shed_mw(case: Case, model: str, plan: Plan) -> float:
    """The least load that a plan must shed in a model, to 0.001 MW."""
    if model == "dc":
        return round(evaluate_plan(case, plan).shed_mw, 3)
    formulation, narrow = FORMULATIONS[model], case.with_max_new(plan)
    instance = formulation.instance(narrow)
    any_shedding = {"tolerance": float(case.grid.demand.sum())}
    matrix = translate(replace(instance, data=instance.data | any_shedding))
    lower, cost = matrix.lower.copy(), np.zeros(len(matrix.cost))
    for column, count in matrix.entries(formulation.start(narrow, plan)).items():
        lower[column] = count
    cost[list(matrix.columns["Shed"].values())] = 1
    values = highs.solve_lp(replace(matrix, lower=lower, cost=cost))
    return round(sum(values["Shed"].values()), 3) if values else np.inf


def sheet(case: Case) -> Sheet:
    problem, rows = Problem.of(case), []
    for column, own in OWN_MODELS.items():
        plan = published.table6_column(column)
        shed = {model: least_shed_mw(case, model, plan) for model in MODELS}
        rows.append([column, problem.investment(plan), MODELS[own], shed[own] == 0, *shed.values()])
    cost, sheds = f"Cost ({case.cost_unit})", [f"MW shed\n{name}" for name in MODELS.values()]
    return Sheet(
        "Table 6 plans",
        "Table 6: the least load that each printed plan sheds, in each model",
        pd.DataFrame(rows, columns=["Column", cost, "Its model", "Feasible in it", *sheds]),
        [
            "The plans are published, and the rest is computed. Each model holds more circuits to "
            "the voltage law than the one before it.",
            "DHM's model is the traditional hybrid, as the text under Table 6 says. Section 3.6.1 "
            "speaks of the improved one.",
        ],
        {cost: WHOLE} | dict.fromkeys(sheds, MW),
        purpose="Whether each plan of Table 6 is feasible in its own model, and in the others.",
    )
