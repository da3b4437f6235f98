"""The few figures on a plan's worth that the summary and the terminal give."""

from dataclasses import replace
from typing import Any

import pandas as pd

from tep_ampl.answers.benefits import Benefits
from tep_ampl.report.economics import cash_flow
from tep_ampl.report.economics.cash_flow import investment_cell, operating_cost_cell, present_value
from tep_ampl.report.economics.circuits import RATIO
from tep_ampl.report.economics.operation import BEFORE, OPERATION, energy_mwh
from tep_ampl.report.sheet import MW, PERCENT, Cell, Link, Sheet
from tep_ampl.report.wording import is_dated

Row = tuple[str, Cell, Any]  # item, value, and its unit or meaning


def economics_rows(benefits: Benefits, bound: float | None) -> list[Row]:
    """The rows that follow the investment and the operating cost."""
    return [*_benefit_rows(benefits, bound), *_energy_rows(benefits)]


def brief_benefits_sheet(benefits: Benefits, bound: float | None) -> Sheet:
    unit = benefits.check.case.cost_unit
    rows = [
        ("Investment", investment_cell(benefits), unit),
        ("Operating cost", operating_cost_cell(benefits), unit),
        *economics_rows(benefits, bound),
    ]
    table = pd.DataFrame(rows, columns=["Item", "Value", "Unit or meaning"])
    return Sheet(cash_flow.BENEFITS, "Present costs and benefits", table)


def _benefit_rows(benefits: Benefits, bound: float | None) -> list[Row]:
    check, benefit, net = benefits.check, benefits.benefit, benefits.net_benefit
    if not any(check.plan) or benefits.before is None or benefit is None or net is None:
        return []
    unit, by_year = check.case.cost_unit, Link(cash_flow.BENEFITS)
    before = cash_flow.COST_OF[BEFORE]
    saved = present_value(benefits, cash_flow.BENEFIT, benefit)
    gained = present_value(benefits, cash_flow.NET, net)
    rows: list[Row] = [
        (before, present_value(benefits, before, benefits.before.cost), unit),
        ("Benefit", saved, Cell(f"{unit}; the operating cost saved", link=by_year)),
        ("Net benefit", gained, f"{unit}; the benefit less the investment"),
    ]
    if (spent := check.investment_cost) > 0:
        refs = saved.refs + investment_cell(benefits).refs
        ratio = replace(saved, value=benefit / spent, format=RATIO, formula="{}/{}", refs=refs)
        rows.append(("Benefit / cost", ratio, "benefit / investment"))
    if bound is not None and net > 0:
        share = Cell(max(check.cost - bound, 0) / net, PERCENT, about=(check,))
        rows.append(("Gap of the net benefit", share, "(cost - bound) / net benefit"))
    return rows


def _energy_rows(benefits: Benefits) -> list[Row]:
    """Those of a year of the last stage that aren't 0 both before and after."""
    check, rows = benefits.check, list[Row]()
    when = f"a year from {check.conditions.years[-1]}" if is_dated(check.problem) else "a year"
    before = benefits.before if any(check.plan) else None
    for item, unit, mwh, field in (
        ("Curtailed energy", "GWh", 1e3, "curtailed_mw"),
        ("Shed energy", "MWh", 1, "shed_mw"),
        ("Losses", "GWh", 1e3, "loss_mw"),
    ):
        now, then = (
            energy_mwh(each, getattr(each, field))[-1] / mwh if each else 0
            for each in (benefits.after, before)
        )
        words = f"{unit} {when}" + (f"; {then:,.1f} with nothing built" if before else "")
        if now or then:
            rows.append((item, Cell(now, MW, about=(check,)), Cell(words, link=Link(OPERATION))))
    return rows
