"""A case as arrays, for the models and the search. The DC check does not use it."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from tep_ampl.network.elements import TIE_REACTANCE, Bus, Corridor
from tep_ampl.network.extras import DcLine
from tep_ampl.network.flow_caps import flow_caps
from tep_ampl.network.units import ORDINARY_MW, ORDINARY_RADIANS, Units, unit_for
from tep_ampl.tolerance import TOLERANCE_MW

_MARGIN = 1.05  # so that a plan at the very edge of the DC check lies well inside a model
_NO_LOAD_MW = 1e-9  # rounding error, which must not set the units
_STIFF = 1e3


class GridArrays:
    """An array for each quantity of the buses and corridors, by their position in the case."""

    def __init__(
        self,
        buses: Sequence[Bus],
        corridors: Sequence[Corridor],
        base_mva: float,
        shift_deg: Sequence[float],
        dc_lines: Sequence[DcLine],
    ) -> None:
        self.bus_count, self.corridor_count = len(buses), len(corridors)
        self.position = {bus.label: b for b, bus in enumerate(buses)}
        self.demand = np.array([bus.demand_mw for bus in buses], float)
        self.gen_min = np.array([bus.gen_min_mw for bus in buses], float)
        self.gen_max = np.array([bus.gen_max_mw for bus in buses], float)
        self.tail = np.array([self.position[c.from_bus] for c in corridors], int)
        self.head = np.array([self.position[c.to_bus] for c in corridors], int)
        self.existing = np.array([c.existing for c in corridors], int)
        self.max_new = np.array([c.max_new for c in corridors], int)
        self.cost = np.array([c.cost for c in corridors], float)

        # A circuit carries susceptance·(angle across − shift). Across a tie the angle is the shift
        # and the flow is free, so its susceptance only gives that row a typical size.
        reactance = np.array([c.x_pu for c in corridors], float)
        self.tie = abs(reactance) < TIE_REACTANCE
        self.susceptance = base_mva / np.where(self.tie, 1, reactance)  # MW/rad
        if self.tie.any() and not self.tie.all():
            self.susceptance[self.tie] = np.median(abs(self.susceptance[~self.tie]))
        degrees = np.array(shift_deg, float)
        self.shift = np.radians(degrees)
        self._add_dc_lines(dc_lines)

        # One circuit's MW by its rating and angle limits. The range may lack 0, or be empty.
        rating = np.array([c.capacity_mw for c in corridors], float)
        limits = np.array([(c.angle_min_deg, c.angle_max_deg) for c in corridors], float)
        lowest, highest = across = limits.reshape(-1, 2).T - degrees
        holds_zero = (lowest <= 0) & (highest >= 0)
        driven = np.sort(self.susceptance * np.radians(across), axis=0)
        tie_rating = np.where(holds_zero, rating, -1)
        self.least_flow = np.where(self.tie, -tie_rating, np.maximum(driven[0], -rating))
        self.most_flow = np.where(self.tie, tie_rating, np.minimum(driven[1], rating))
        special = self.tie | (reactance < 0) | (degrees != 0) | ~holds_zero
        self.plain = not (special.any() or dc_lines)

        # The same range, made finite: from −backward to forward.
        caps, self.unbounded = flow_caps(self)
        self.flows_bounded = not self.unbounded.any()  # or else the caps prove nothing
        self.capacity = np.minimum(rating, caps)
        self.forward = np.minimum(self.capacity, self.most_flow)
        self.backward = np.minimum(self.capacity, -self.least_flow)
        # The widest angle across a circuit, in radians: the thesis's capacity-reactance product.
        self.angle_limit = np.maximum(
            abs(self.angle_across(self.forward)), abs(self.angle_across(-self.backward))
        )
        self.widest_angle = 2 * float(self.angle_limit.sum())  # no plan needs more at any bus
        self.redispatch = bool(
            self.gen_min.sum() + 1e-3 < self.demand.sum() < self.gen_max.sum() - 1e-3
            or (self.dc_min < self.dc_max).any()
        )

        peak = float(np.abs([self.demand, self.gen_min]).max(initial=0))
        self.peak_mw = peak if peak > _NO_LOAD_MW else 1.0
        angles = self.angle_limit[(self.existing + self.max_new > 0) & ~self.tie]
        self.units = Units(
            unit_for(self.peak_mw, ORDINARY_MW),
            unit_for(float(np.median(angles)) if len(angles) else 0, ORDINARY_RADIANS),
        )
        # What a model may shed, and strand. It stays large enough for a solver to see.
        self.tolerance_mw = round(_MARGIN * TOLERANCE_MW * max(1.0, self.units.mw), 9)

    def _add_dc_lines(self, lines: Sequence[DcLine]) -> None:
        """The buses gain dc_injection @ sent − dc_loss, with `sent` from dc_min to dc_max."""
        numbers = [(d.min_mw, d.max_mw, d.loss_mw, d.loss_share) for d in lines]
        self.dc_min, self.dc_max, loss, share = np.array(numbers, float).reshape(-1, 4).T
        self.dc_tail = np.array([self.position[d.from_bus] for d in lines], int)
        self.dc_head = np.array([self.position[d.to_bus] for d in lines], int)
        places = np.concatenate([self.dc_tail, self.dc_head]), np.tile(np.arange(len(lines)), 2)
        gains = np.concatenate([-np.ones(len(lines)), 1 - share])
        self.dc_injection = csr_array((gains, places), shape=(self.bus_count, len(lines)))
        self.dc_loss = np.bincount(self.dc_head, loss, self.bus_count)

    def most_from_dc_lines(self, weights: np.ndarray) -> np.ndarray:
        """The most of Σ weight·(MW that DC lines bring a bus), from (sums, buses) to (sums,)."""
        gain = weights @ self.dc_injection
        most = np.maximum(gain * self.dc_min, gain * self.dc_max)
        return most.sum(axis=-1) - weights @ self.dc_loss

    def injection_range(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most MW that each bus puts into its circuits, with no shedding."""
        middle = self.dc_injection @ ((self.dc_max + self.dc_min) / 2) - self.dc_loss - self.demand
        swing = abs(self.dc_injection) @ ((self.dc_max - self.dc_min) / 2)
        return self.gen_min + middle - swing, self.gen_max + middle + swing

    def angle_across(self, flow: np.ndarray) -> np.ndarray:
        """The tail's angle less the head's, when one circuit of each corridor carries `flow`."""
        return np.where(self.tie, 0, flow / self.susceptance) + self.shift

    @property
    def stiffness(self) -> np.ndarray:
        """The susceptances, with a large one for each tie. Only for choices that prove nothing."""
        return np.where(self.tie, _STIFF * abs(self.susceptance).max(), self.susceptance)

    def islands(self, joined: np.ndarray) -> np.ndarray:
        """Number each bus by the part that it lies in when the masked corridors are in service."""
        ends = self.tail[joined], self.head[joined]
        links = coo_array((np.ones(len(ends[0])), ends), shape=(self.bus_count,) * 2)
        return connected_components(links, directed=False)[1]
