"""The sheet Run of the report on one plan: its record, its criteria and the solver's effort."""

from typing import Any

from tep_ampl.network.validation import listed
from tep_ampl.problem import Problem
from tep_ampl.report import tables
from tep_ampl.report.sheet import PERCENT, SECONDS, Cell, Sheet
from tep_ampl.report.summary import Findings

_MOST_LISTED_OUTAGES = 100


def record_sheet(findings: Findings) -> Sheet:
    case, outcome = findings.problem.case, findings.outcome
    facts: dict[str, Any] = {
        **(findings.record.facts if findings.record else {}),
        "Case": case.name,
        "Source of the case": case.source or None,
        "Model": outcome.model if outcome else None,
        **_criteria(findings.problem),
    }
    if not outcome:
        return tables.run_sheet(None, facts)
    effort = outcome.effort
    facts |= {
        "Solved by": outcome.solver or None,
        "Nodes": effort.nodes,
        "Simplex iterations": effort.iterations,
        "Ticks": None if effort.ticks is None else Cell(effort.ticks, SECONDS),
    }
    return tables.run_sheet(outcome.options, facts)


def _criteria(problem: Problem) -> dict[str, Any]:
    """The criteria as they were applied, with their defaults."""
    conditions, objective = problem.conditions, problem.objective
    facts: dict[str, Any] = {}
    if conditions.outages:
        corridors = conditions.case.corridors
        ids = listed([corridors[c].id for c in conditions.outages], _MOST_LISTED_OUTAGES)
        every = len(conditions.outages) >= len(corridors) - len(conditions.service.links)
        facts["Outages"] = "all" if every else ids
    if names := [lost.name for lost in conditions.contingencies]:
        facts["Contingencies"] = listed(names, _MOST_LISTED_OUTAGES)
    if conditions.losable:
        own = conditions.own_emergency_ratings
        facts["Emergency rating"] = "case" if own else conditions.emergency_rating
        facts["Preventive dispatch"] = conditions.preventive
    if objective.stage_factors:
        facts["Stage factors"] = ",".join(f"{factor:.15g}" for factor in objective.stage_factors)
    elif problem.stages > 1 or objective.total:
        facts["Discount rate"] = Cell(objective.discount_rate, PERCENT)
    if objective.total:
        facts["Objective"] = "total: investment and operating cost"
        facts["Horizon (years)"] = objective.horizon
        facts["Shed price (per MWh)"] = objective.shed_price
    if problem.case.lossy:
        facts["Losses"] = True
    return facts
