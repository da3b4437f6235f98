"""Why no plan withstands every condition: the year, scenario or outage, and the ways out."""

from tep_ampl.network import diagnosis
from tep_ampl.network.conditions import Condition, Conditions
from tep_ampl.runtime.run import Run


def evident_infeasibility(conditions: Conditions) -> str | None:
    """A proof that no plan can work, or None if it would take a solve to tell."""
    for s, snapshot in enumerate(conditions.snapshots):
        if reason := diagnosis.evident_infeasibility(snapshot.case):
            return f"In {conditions.name(Condition(s))}: {reason}"
    return None


def why_infeasible(conditions: Conditions, run: Run) -> str:
    """The explanation for conditions that a solve has proven infeasible."""
    return evident_infeasibility(conditions) or "No plan withstands every condition."
