"""Plan a year of hours with PyPSA, as its users do, and print the plan as `tep solve --json` does.

It needs the `grids` extra. The year becomes typical hours by k-means. Ratings grow continuously,
reactances follow them by iteration, and the result is rounded up from 0.3 of a circuit, which is
PyPSA's default. Every corridor must have a circuit already, and the case no years.
"""

import argparse
import json

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2

from tep_ampl import read_case
from tep_ampl.answers.criteria import Criteria
from tep_ampl.problem import Problem

_TYPICAL_HOURS = 100
_ITERATIONS = 6
_ROUNDED_UP_FROM = 0.3
_SOLVER = {"output_flag": False, "solver": "ipm", "run_crossover": "off"}


def plan(problem: Problem, seed: int) -> np.ndarray:
    import pypsa

    case, scenarios = problem.case, problem.conditions.scenarios
    every = np.arange(len(scenarios.snapshots))
    demand, (_, available) = scenarios.demand(every), scenarios.unit_limits(every)
    group = kmeans2(np.hstack([demand, available]), _TYPICAL_HOURS, minit="++", seed=seed)[1]
    buses, units = [bus.label for bus in case.buses], pd.DataFrame(scenarios.units)
    lines = pd.DataFrame(case.corridors).set_index("id")

    def typical(hourly: np.ndarray, names: list[str]) -> pd.DataFrame:
        return pd.DataFrame(hourly, columns=names).groupby(group).mean()

    network = pypsa.Network()
    network.set_snapshots(np.unique(group))
    network.snapshot_weightings["objective"] = pd.Series(scenarios.hours).groupby(group).sum()
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=typical(demand, buses))
    shed_price = problem.objective.shed_price
    network.add(
        "Generator", buses, " shed", bus=buses, p_nom=demand.max(axis=0), marginal_cost=shed_price
    )
    names, size = units["id"].tolist(), units["gen_max_mw"].to_numpy()
    network.add(
        "Generator", names, bus=units["bus"].tolist(), p_nom=size,
        marginal_cost=units["cost_per_mwh"].tolist(), p_max_pu=typical(available / size, names),
    )  # fmt: skip
    rating = lines["existing"] * lines["capacity_mw"]
    a_year = problem.objective.currency_per_unit / problem.objective.annuities([None])[0]
    network.add(
        "Line", lines.index, bus0=lines["from_bus"], bus1=lines["to_bus"],
        x=lines["x_pu"] / lines["existing"] / case.base_mva, s_nom=rating, s_nom_min=rating,
        s_nom_max=rating + lines["max_new"] * lines["capacity_mw"], s_nom_extendable=True,
        capital_cost=a_year * lines["cost"] / lines["capacity_mw"],
    )  # fmt: skip
    network.lines["s_nom_opt"] = rating  # the first iteration scales the reactances by it
    network.optimize.optimize_transmission_expansion_iteratively(
        max_iterations=_ITERATIONS, solver_options=_SOLVER
    )
    circuits = (network.lines["s_nom_opt"] - rating) / lines["capacity_mw"]
    return np.floor(circuits + 1 - _ROUNDED_UP_FROM).clip(upper=lines["max_new"]).to_numpy(int)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("--discount-rate", type=float)
    parser.add_argument("--shed-price", type=float, required=True)
    parser.add_argument("--seed", type=int, default=0)
    args, _ = parser.parse_known_args()
    criteria = Criteria(
        objective="total", discount_rate=args.discount_rate, shed_price=args.shed_price
    )
    problem = criteria.problem(read_case(args.case))
    pairs = zip(problem.case.corridors, plan(problem, args.seed).tolist(), strict=True)
    rows = [
        {"corridor": c.id, "from": c.from_bus, "to": c.to_bus, "added": n} for c, n in pairs if n
    ]
    print(json.dumps({"status": "feasible", "bound": None, "plan": rows}))


if __name__ == "__main__":
    main()
