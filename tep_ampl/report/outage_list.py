"""The sheet that lists a study's contingencies, in the layout that `--outages FILE` reads."""

from tep_ampl.formats.run_record import OUTAGE_COLUMNS, OUTAGES_SHEET, RunRecord
from tep_ampl.report.sheet import Sheet, table_of


def outages_sheet(record: RunRecord) -> Sheet | None:
    """None with no outages, or with all. It has no notes, which would be read as rows."""
    if not record.outages:
        return None
    table = table_of([list(row) for row in record.outages], list(OUTAGE_COLUMNS), OUTAGE_COLUMNS)
    purpose = "What may be lost. Give this workbook to --outages to use the same list."
    return Sheet(OUTAGES_SHEET, "What the plan must withstand the loss of", table, purpose=purpose)
