"""Fix and optimise in a relaxation. One integer per corridor solves far faster than the hull."""

from tep_ampl.engines.instance import ModelInstance, Table
from tep_ampl.models.case_data import network_data, reference_data
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.models.model_files import bundled_text
from tep_ampl.network.case import Case, Plan
from tep_ampl.runtime.run import Run
from tep_ampl.search.plans.boxes import Box, solve_box


def best_relaxed_plan(run: Run, case: Case, model: str, box: Box) -> tuple[Plan | None, bool]:
    """The best plan found in the box, and whether the box was finished."""
    integers = FORMULATIONS["transport"]  # every model here holds its plan as this one does
    start = integers.start(case, box.start) if box.start else None
    values, finished = solve_box(run, box_instance(case, model, box), start)
    return integers.plan(case, values) if values else None, finished


def box_instance(case: Case, model: str, box: Box) -> ModelInstance:
    """A transport or hybrid model, with one integer per corridor and only the box's plans."""
    narrow = case.with_max_new(box.most)
    text = FORMULATIONS["hybrid" if model == "hybrid" else "transport"].text
    text += bundled_text("parts/box")
    if model == "improved-hybrid":
        text += bundled_text("parts/angles") + bundled_text("parts/box_voltage_law")
    data = network_data(narrow)
    corridors = data["CORRIDORS"]
    assert isinstance(corridors, Table)
    data["CORRIDORS"] = Table(corridors.members, {**corridors.params, "fewest": box.least})
    if "REFERENCES" in text.declarations:
        data |= reference_data(narrow)
    return ModelInstance(text, data, units=case.grid.units)
