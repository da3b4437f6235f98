"""A matrix in a solver's units, and the way back to the user's."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from tep_ampl.engines.instance import Values
from tep_ampl.engines.matrix import Matrix
from tep_ampl.network.units import ORDINARY_COST, Units, unit_for

_IN_RADIANS = ("Angle", "Drop")
_COUNTS = ("Carrying", "FurtherLinks")  # continuous, in a study


def _named(matrix: Matrix, names: tuple[str, ...]) -> np.ndarray:
    """Mask the columns of these variables."""
    mask = np.zeros(len(matrix.cost), bool)
    mask[[j for name in names for j in matrix.columns.get(name, {}).values()]] = True
    return mask


class Scaled:
    """x = column_unit · x', row i is divided by row_unit[i], and the objective by cost_unit.

    Any positive units leave the problem as it is, so a variable taken for the wrong kind can only
    be poorly scaled. Counts and shares keep their size; the rest are angles, or else power.
    """

    def __init__(self, matrix: Matrix, units: Units) -> None:
        share = matrix.integer | ((matrix.lower == 0) & (matrix.upper == 1))
        share |= _named(matrix, _COUNTS)
        angle = _named(matrix, _IN_RADIANS)
        power = ~share & ~angle
        rows = matrix.rows
        holds = [abs(rows) @ kind > 0 for kind in (power, angle)]
        row_unit = np.select(holds, units, 1.0)
        self._column_unit = column_unit = np.select([power, angle], units, 1.0)
        costs = abs(matrix.cost * column_unit)[matrix.cost != 0]
        typical = np.sqrt(costs.min() * costs.max()) if len(costs) else 0
        self.cost_unit = unit_for(typical, ORDINARY_COST)
        entries = rows.data * column_unit[rows.indices] / np.repeat(row_unit, np.diff(rows.indptr))
        self.matrix = replace(
            matrix,
            rows=csr_array((entries, rows.indices, rows.indptr), shape=rows.shape),
            row_lower=matrix.row_lower / row_unit,
            row_upper=matrix.row_upper / row_unit,
            cost=matrix.cost * column_unit / self.cost_unit,
            offset=matrix.offset / self.cost_unit,
            lower=matrix.lower / column_unit,
            upper=matrix.upper / column_unit,
        )
        self._columns = matrix.columns

    def to_user(self, values: Values) -> Values:
        unit, columns = self._column_unit.tolist(), self._columns
        return {
            name: {index: x * unit[columns[name][index]] for index, x in members.items()}
            for name, members in values.items()
        }
