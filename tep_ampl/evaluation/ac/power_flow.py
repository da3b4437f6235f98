"""The AC power flow of one condition, at the DC check's dispatch."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pypower.idx_brch import BR_R, BR_STATUS, BR_X, F_BUS, SHIFT, T_BUS, TAP
from pypower.idx_bus import BUS_I, BUS_TYPE, GS, PD, PV, QD, REF, VA, VM
from pypower.idx_gen import GEN_BUS, GEN_STATUS, PG, PMAX, PMIN, QG, QMAX, QMIN, VG
from pypower.makeYbus import makeYbus
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tep_ampl.evaluation.ac.newton import Island, solve_island
from tep_ampl.evaluation.ac.results import AcFlow
from tep_ampl.evaluation.powerflow import PowerFlow
from tep_ampl.network.ac_network import AcNetwork, ac_network
from tep_ampl.network.case import Case
from tep_ampl.runtime.run import Run
from tep_ampl.tolerance import TOLERANCE_MW

# The columns of MATPOWER's dcline: its ends, its status, MW sent and received, and Mvar injected.
_LINK_ENDS, _LINK_STATUS, _SENT, _RECEIVED, _LINK_MVAR = np.s_[:2], 2, 3, 4, np.s_[5:7]


def ac_flow(grid: Case, dc: PowerFlow, run: Run) -> AcFlow | None:
    """None if any island diverges. `grid` has all that is in service as existing.

    Raises CheckStopped if `run` stops first.
    """
    system = _System(ac_network(grid, dc.generation, dc.dc_flow), dc)
    voltage, uncovered = np.zeros(len(grid.buses), complex), 0.0
    for buses in system.live_islands():
        island = system.island(buses)
        solution = solve_island(island, system.starts(buses), system.likely_extra(buses), run)
        if solution is None:
            return None
        voltage[buses] = solution.voltage
        uncovered += abs(solution.uncovered)
    return system.flow(grid, voltage, uncovered)


@dataclass(frozen=True, eq=False)
class _System:
    """A network's rows that are in service, with its buses numbered from 0. Powers are in MVA."""

    network: AcNetwork
    dc: PowerFlow

    def _positions(self, numbers: np.ndarray) -> np.ndarray:
        order = np.argsort(self.network.bus[:, BUS_I])
        return order[np.searchsorted(self.network.bus[order, BUS_I], numbers)]

    def _by_bus(self, buses: np.ndarray, values: np.ndarray) -> np.ndarray:
        total = np.zeros(len(self.network.bus), values.dtype)
        np.add.at(total, buses, values)
        return total

    @cached_property
    def _circuit_rows(self) -> np.ndarray:
        return np.flatnonzero(self.network.branch[:, BR_STATUS])

    @cached_property
    def _unit_rows(self) -> np.ndarray:
        return np.flatnonzero(self.network.gen[:, GEN_STATUS])

    @cached_property
    def branch(self) -> np.ndarray:
        return self.network.branch[self._circuit_rows]

    @cached_property
    def gen(self) -> np.ndarray:
        return self.network.gen[self._unit_rows]

    @cached_property
    def links(self) -> np.ndarray:
        return self.network.dcline[self.network.dcline[:, _LINK_STATUS] > 0]

    @cached_property
    def ends(self) -> np.ndarray:
        return self._positions(self.branch[:, [F_BUS, T_BUS]].T)

    @cached_property
    def unit_bus(self) -> np.ndarray:
        return self._positions(self.gen[:, GEN_BUS])

    @cached_property
    def is_real_unit(self) -> np.ndarray:
        """False for the unit that only gives an island its reference bus."""
        has_id = np.array([bool(self.network.units[u].id) for u in self._unit_rows], bool)
        return has_id | self.gen[:, [PMIN, PMAX]].any(axis=1)

    @cached_property
    def holds_voltage(self) -> np.ndarray:
        return np.isin(self.network.bus[:, BUS_TYPE], (PV, REF))

    @cached_property
    def admittances(self) -> tuple:
        """PYPOWER's Ybus, Yf and Yt."""
        bus, branch = self.network.bus.copy(), self.branch.copy()
        bus[:, BUS_I], branch[:, [F_BUS, T_BUS]] = np.arange(len(bus)), self.ends.T
        return makeYbus(self.network.base_mva, bus, branch)

    @cached_property
    def load(self) -> np.ndarray:
        """All that a bus draws but for its units and shunt. Shed load keeps its power factor."""
        mw, mvar = self.network.bus[:, [PD, QD]].T
        served = 1 - (self.dc.shed / np.where(mw > 0, mw, np.inf)).clip(0, 1)
        load = mw - self.dc.shed + self.dc.spill + 1j * served * mvar
        links = self.links
        injected = links[:, [_SENT, _RECEIVED]] * [-1, 1] + 1j * links[:, _LINK_MVAR]
        return load - self._by_bus(self._positions(links[:, _LINK_ENDS]), injected)

    @cached_property
    def generation(self) -> np.ndarray:
        return self._by_bus(self.unit_bus, self.gen[:, PG] + 1j * self.gen[:, QG])

    def live_islands(self) -> Iterator[np.ndarray]:
        """The buses of each island that has a circuit, and a unit, a DC line or an injection."""
        count = len(self.network.bus)
        graph = coo_array((np.ones(len(self.branch)), self.ends), (count, count))
        _, island = connected_components(graph, directed=False)
        fed = self.load.real + self.network.bus[:, GS] < -TOLERANCE_MW
        fed[self.unit_bus[self.is_real_unit]] = True
        for number in np.intersect1d(island[fed], island[self.ends[0]]):
            yield np.flatnonzero(island == number)

    def island(self, buses: np.ndarray) -> Island:
        base, output = self.network.base_mva, self.gen[:, PG]
        up, down = (
            self._by_bus(self.unit_bus, room.clip(min=0))[buses] / base
            for room in (self.gen[:, PMAX] - output, output - self.gen[:, PMIN])
        )
        return Island(
            self.admittances[0].tocsr()[buses][:, buses],
            (self.generation - self.load)[buses] / base,
            int((self.network.bus[buses, BUS_TYPE] == REF).argmax()),
            self.holds_voltage[buses], up, down,
        )  # fmt: skip

    def likely_extra(self, buses: np.ndarray) -> float:
        """Σ r f² at the DC angles, less any losses that the dispatch already covers."""
        (tail, head), angle, bus = self.ends, self.dc.angle, self.network.bus
        r, x, tap, shift = self.branch[:, [BR_R, BR_X, TAP, SHIFT]].T
        flow = (angle[tail] - angle[head] - np.radians(shift)) / (x * np.where(tap, tap, 1))
        covered = (self.generation.real - self.load.real - bus[:, GS]) / self.network.base_mva
        return float((self._by_bus(tail, r * flow**2) - covered)[buses].sum())

    def starts(self, buses: np.ndarray) -> Iterator[np.ndarray]:
        """The DC angles, with the source's voltages and then flat ones; last, the source's own."""
        bus, given = self.network.bus, self.network.bus[:, VM]
        flat, given = np.ones(len(bus)), np.where(given > 0, given, 1)
        holding = self.holds_voltage[self.unit_bus]
        for magnitude in flat, given:  # the last unit's set point holds, as in MATPOWER
            magnitude[self.unit_bus[holding]] = self.gen[holding, VG]
        yield (given * np.exp(1j * self.dc.angle))[buses]
        if (flat != given).any():
            yield (flat * np.exp(1j * self.dc.angle))[buses]
        yield (given * np.exp(1j * np.radians(bus[:, VA])))[buses]

    def flow(self, grid: Case, voltage: np.ndarray, uncovered: float) -> AcFlow:
        network, base, live = self.network, self.network.base_mva, voltage != 0
        by_bus, *by_end = self.admittances
        injected = base * voltage * np.conj(by_bus @ voltage)
        generation = np.where(live, injected + self.load, self.generation.real)
        sent = base * voltage[self.ends] * np.conj([matrix @ voltage for matrix in by_end])
        position = {corridor.id: c for c, corridor in enumerate(grid.corridors)}
        corridor = [position[network.circuits[k].corridor] for k in self._circuit_rows]
        mva = np.zeros(len(grid.corridors))
        np.maximum.at(mva, np.array(corridor, int), abs(sent).max(axis=0))
        shown = self.is_real_unit & live[self.unit_bus]
        return AcFlow(
            grid, network, np.where(live, voltage, np.nan), generation, mva,
            self._unit_rows[shown], self._reactive_outputs(generation.imag)[shown],
            float(sent.real.sum()), base * uncovered,
        )  # fmt: skip

    def _reactive_outputs(self, by_bus: np.ndarray) -> np.ndarray:
        """min + (bus's Mvar − Σ min) · range / Σ range, so they pass their limits together.

        A unit that holds no voltage keeps the output that it was given.
        """
        bus, far = self.unit_bus, 1e3 * (1 + abs(by_bus).max())  # it stands for no limit
        least, most = self.gen[:, [QMIN, QMAX]].T
        least, most = np.where(np.isinf(least), -far, least), np.where(np.isinf(most), far, most)
        span = abs(most - least)
        span += self._by_bus(bus, span)[bus] == 0
        rest = by_bus - self._by_bus(bus, least)
        shared = least + rest[bus] * span / self._by_bus(bus, span)[bus]
        return np.where(self.holds_voltage[bus], shared, self.gen[:, QG])
