"""Tables of any format, ready for a guess and for a mapping."""

from collections.abc import Sequence

from tep_ampl.formats.draft import Draft
from tep_ampl.formats.guess.guessing import guess
from tep_ampl.formats.joining.assembly import apply
from tep_ampl.formats.joining.places import Cut
from tep_ampl.formats.joining.table import Table
from tep_ampl.formats.mapping.model import Contents


def contents_of(
    draft: Draft, tables: list[Table], remarks: Sequence[str] = (), cut: Cut | None = None
) -> Contents:
    for table in tables:
        table.name_columns()
    return Contents(
        lambda: guess(tables, draft.base_mva, remarks),
        lambda mapping: apply(mapping, draft, tables, cut),
    )
