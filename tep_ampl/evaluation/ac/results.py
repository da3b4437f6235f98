"""What the AC check finds. This loads no power flow library."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.network.ac_network import AcNetwork
from tep_ampl.network.case import Case
from tep_ampl.problem.conditions import Condition

Kind = Literal["overload", "voltage", "reactive"]

_TOLERANCE_MVA, _TOLERANCE_PU = 0.01, 1e-5
_VMAX, _VMIN, _QMAX, _QMIN = 11, 12, 3, 4  # in MATPOWER's bus and gen


class Violation(NamedTuple):
    """A circuit's MVA, a bus's voltage in per unit or a unit's Mvar, past its limit."""

    kind: Kind
    element: str  # the corridor's id, the bus's label, or the unit's id, which may be empty
    buses: tuple[str, ...]  # where it is
    value: float
    limit: float
    condition: Condition

    @property
    def excess(self) -> float:
        """Relative for an overload, and otherwise in the value's own unit."""
        return abs(self.value - self.limit) / (self.limit if self.kind == "overload" else 1)


@dataclass(frozen=True, eq=False)
class AcFlow:
    """A solved AC power flow. Arrays by bus and by corridor follow the case's order."""

    grid: Case
    network: AcNetwork
    voltage: np.ndarray  # complex, per unit; nan where no circuit is live
    generation: np.ndarray  # complex MVA, by bus
    mva: np.ndarray  # by corridor: of its fullest circuit, at the fuller end
    unit_rows: np.ndarray  # of `network.gen`, for the units that run
    unit_mvar: np.ndarray
    losses_mw: float  # in the circuits, without shunts and DC lines
    uncovered_mw: float  # the losses for which no unit had room

    @cached_property
    def rating(self) -> np.ndarray:
        return np.array([corridor.capacity_mw for corridor in self.grid.corridors], float)

    @property
    def loading(self) -> np.ndarray:
        return self.mva / self.rating

    def violations(self, condition: Condition) -> Iterator[Violation]:
        grid, network = self.grid, self.network
        for c, mva, limit in _outside(self.mva, 0 * self.mva, self.rating, _TOLERANCE_MVA):
            line = grid.corridors[c]
            yield Violation(
                "overload", line.id, (line.from_bus, line.to_bus), mva, limit, condition
            )
        least, most = network.bus[:, [_VMIN, _VMAX]].T
        most = np.where(most > 0, most, np.inf)
        for b, voltage, limit in _outside(abs(self.voltage), least, most, _TOLERANCE_PU):
            label = grid.buses[b].label
            yield Violation("voltage", label, (label,), voltage, limit, condition)
        least, most = network.gen[self.unit_rows][:, [_QMIN, _QMAX]].T
        for u, mvar, limit in _outside(self.unit_mvar, least, most, _TOLERANCE_MVA):
            unit = network.units[self.unit_rows[u]]
            yield Violation("reactive", unit.id, (unit.bus,), mvar, limit, condition)


def _outside(
    values: np.ndarray, least: np.ndarray, most: np.ndarray, tolerance: float
) -> Iterator[tuple[int, float, float]]:
    """The position, the value and the limit, wherever a limit is passed."""
    for k in np.flatnonzero((values < least - tolerance) | (values > most + tolerance)).tolist():
        yield k, float(values[k]), float(least[k] if values[k] < least[k] else most[k])


class AcVerdict(NamedTuple):
    """The AC check of one condition. With no `flow`, it didn't converge."""

    condition: Condition
    why: str  # it was chosen
    shed_mw: float  # by the DC check, and so left out here
    flow: AcFlow | None
    violations: tuple[Violation, ...]  # of each kind, the worst first

    @property
    def uncovered_mw(self) -> float:
        mw = self.flow.uncovered_mw if self.flow else 0.0
        return mw if mw > _TOLERANCE_MVA else 0.0

    @property
    def passes(self) -> bool:
        return self.flow is not None and not self.violations and not self.uncovered_mw

    def of_kind(self, kind: Kind) -> list[Violation]:
        return [violation for violation in self.violations if violation.kind == kind]


@dataclass(frozen=True, eq=False)
class AcCheck:
    """The AC check of a plan. With no verdicts, `obstacle` says why."""

    check: Evaluation | None
    verdicts: tuple[AcVerdict, ...] = ()
    obstacle: str = ""
    notes: tuple[str, ...] = ()  # what was estimated, and which conditions were left out

    @property
    def converged(self) -> bool | None:
        return all(verdict.flow for verdict in self.verdicts) if self.verdicts else None

    @property
    def passes(self) -> bool | None:
        return all(verdict.passes for verdict in self.verdicts) if self.verdicts else None

    @property
    def peak(self) -> AcFlow | None:
        """Under the last stage's heaviest load, with nothing lost, as `Evaluation.peak` is."""
        peak = self.check.conditions.peaks[-1] if self.check else None
        return next((v.flow for v in self.verdicts if v.condition == peak), None)

    def worst(self, kind: Kind) -> list[Violation]:
        """Each element that passes a limit, in its worst condition. The worst come first."""
        found = (violation for verdict in self.verdicts for violation in verdict.of_kind(kind))
        worst: dict[tuple[str, ...], Violation] = {}
        for violation in sorted(found, key=lambda violation: -violation.excess):
            worst.setdefault((violation.element, *violation.buses), violation)
        return list(worst.values())
