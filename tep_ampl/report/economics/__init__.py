"""The report's part on whether a plan pays for itself, under the objective `total`."""

from pathlib import Path

from tep_ampl.answers.benefits import Benefits
from tep_ampl.answers.reasons import Reasons
from tep_ampl.report.economics import cash_flow, circuits, operation
from tep_ampl.report.economics.cash_flow import investment_cell, operating_cost_cell
from tep_ampl.report.economics.headlines import brief_benefits_sheet, economics_rows
from tep_ampl.report.sheet import Sheet

__all__ = [
    "brief_economics_sheets", "economics_rows", "economics_sheets", "investment_cell",
    "operating_cost_cell",
]  # fmt: skip


def economics_sheets(benefits: Benefits, reasons: Reasons | None, workbook: Path) -> list[Sheet]:
    """Their figure is saved beside the workbook. Their formulas cite Plan, and Stages if dated."""
    from tep_ampl.report.economics.price_figure import price_figure_sheet

    sheets = [cash_flow.benefits_sheet(benefits)]
    if benefits.projects:
        sheets.append(circuits.circuits_sheet(benefits, reasons))
    return [
        *sheets,
        operation.operation_sheet(benefits),
        operation.congestion_sheet(benefits),
        operation.prices_sheet(benefits),
        price_figure_sheet(benefits, workbook.with_name(f"{workbook.stem}-prices.png")),
    ]


def brief_economics_sheets(
    benefits: Benefits, reasons: Reasons | None, bound: float | None
) -> list[Sheet]:
    """For the terminal."""
    sheets = [brief_benefits_sheet(benefits, bound)]
    if any(project.without for project in benefits.projects):
        sheets.append(circuits.brief_circuits_sheet(benefits, reasons))
    return sheets
