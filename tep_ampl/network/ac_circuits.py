"""The AC data of each circuit of a case: its own, a neighbour's, or an estimate."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from math import inf, isclose
from statistics import median

from tep_ampl.network.ac_data import AcCircuit
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.network.validation import named

USUAL_R_OVER_X = {False: 0.1, True: 0.025}  # of a line and a transformer, where the grid has none

_Kind = tuple[bool, float | None]  # whether it is a transformer, and a line's voltage


class AcCircuits:
    """Each circuit of a case as a pi model. It keeps account of those that it had to estimate."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._corridors = {corridor.id: corridor for corridor in case.corridors}
        self._given = case.ac.circuits if case.ac else ()
        self._own: dict[str, list[AcCircuit]] = defaultdict(list)
        for circuit in self._given:
            if not circuit.idle and circuit.corridor in self._corridors:
                self._own[circuit.corridor].append(circuit)
        self._resistances = dict(case.resistances)
        self._emergency_ratings = dict(case.emergency_ratings)
        self._transformers = {route.corridor for route in case.routes if route.transformer}
        self._kv = {site.bus: site.kv for site in case.sites}
        self._estimated: dict[str, None] = {}

    def existing(self) -> Iterator[AcCircuit]:
        """The source's circuits that remain, in its order, and then those that were added."""
        buses = {bus.label for bus in self.case.buses}
        left = Counter({corridor.id: corridor.existing for corridor in self.case.corridors})
        for circuit in self._given:
            if circuit.idle:
                if {circuit.idle.from_bus, circuit.idle.to_bus} <= buses:
                    yield circuit
            elif not circuit.new and left[circuit.corridor]:
                left[circuit.corridor] -= 1
                yield _fitted(circuit, self._corridors[circuit.corridor])
        for name, count in left.items():
            if count:
                yield from [self.candidate(self._corridors[name])] * count

    def candidate(self, corridor: Corridor) -> AcCircuit:
        """One more circuit in this corridor."""
        if own := self._own.get(corridor.id):
            # The candidate's own data, unless it has only a reactance and its neighbour has more.
            best = max(own, key=lambda circuit: (bool(circuit.r_pu or circuit.b_pu), circuit.new))
            return _fitted(best, corridor)._replace(new=True)
        emergency = self._emergency_ratings.get(corridor.id, corridor.capacity_mw)
        rate = 0.0 if emergency == inf else emergency
        like = self._like(corridor)
        return like._replace(
            corridor=corridor.id, r_pu=self._resistances.get(corridor.id, like.r_pu),
            rate_b_mva=rate, rate_c_mva=rate, new=True,
        )  # fmt: skip

    def notes(self) -> Iterator[str]:
        """On the circuits that were asked for so far."""
        if names := list(self._estimated):
            yield (
                f"The AC data of {named('corridor', 'corridors', names)} are estimates: the "
                "charging, and the resistance where no r_pu is given, are in the same ratio to the "
                "reactance as on a parallel circuit, or else as is usual in this grid at that "
                "voltage."
            )

    def _like(self, corridor: Corridor) -> AcCircuit:
        """The impedances for a corridor that has no AC data of its own."""
        x_pu, tap = corridor.x_pu, float(corridor.id in self._transformers)
        if not self.case.ac:
            return AcCircuit("", 0.0, x_pu, tap=tap)
        if not (parallel := self._between.get(_ends(corridor))):
            self._estimated[corridor.id] = None
            r_over_x, b_over_x = self._usual_ratios(corridor)
            r_pu, b_pu = (float(f"{abs(x_pu) * ratio:.4g}") for ratio in (r_over_x, b_over_x))
            return AcCircuit("", r_pu, x_pu, b_pu, tap=float(self._kind(corridor)[0]))
        neighbour = min(parallel, key=lambda other: abs(other.x_pu - x_pu))
        circuit = self.candidate(neighbour)
        if circuit.tap and neighbour.from_bus != corridor.from_bus:
            circuit = _turned(circuit)
        if not isclose(scale := x_pu / neighbour.x_pu, 1, rel_tol=1e-6):
            self._estimated[corridor.id] = None
            circuit = circuit._replace(
                r_pu=circuit.r_pu * abs(scale), b_pu=circuit.b_pu * abs(scale)
            )
        return _fitted(circuit, corridor)

    def _usual_ratios(self, corridor: Corridor) -> tuple[float, float]:
        """The medians of r/x and b/x. In lines of one kind, all three grow with the length."""
        transformer, kv = self._kind(corridor)
        if not (ratios := self._ratios.get((transformer, kv))):
            return USUAL_R_OVER_X[transformer], 0.0
        return median(r for r, _ in ratios), median(b for _, b in ratios)

    def _kind(self, corridor: Corridor) -> _Kind:
        levels = {self._kv.get(bus) for bus in _ends(corridor)} - {None}
        if corridor.id in self._transformers or len(levels) > 1:
            return True, None
        return False, next(iter(levels), None)

    @cached_property
    def _ratios(self) -> dict[_Kind, list[tuple[float, float]]]:
        ratios: dict[_Kind, list[tuple[float, float]]] = defaultdict(list)
        for name, circuits in self._own.items():
            kind = self._kind(self._corridors[name])
            ratios[kind] += [(c.r_pu / c.x_pu, c.b_pu / c.x_pu) for c in circuits if c.x_pu > 0]
        return ratios

    @cached_property
    def _between(self) -> dict[frozenset[str], list[Corridor]]:
        between = defaultdict(list)
        for corridor in map(self._corridors.__getitem__, self._own):
            if corridor.x_pu > 0:
                between[_ends(corridor)].append(corridor)
        return between


def _ends(corridor: Corridor) -> frozenset[str]:
    return frozenset((corridor.from_bus, corridor.to_bus))


def _fitted(circuit: AcCircuit, corridor: Corridor) -> AcCircuit:
    """The circuit with its corridor's reactance, which a program may have changed."""
    x_pu = corridor.x_pu / (circuit.tap or 1)
    return circuit if isclose(x_pu, circuit.x_pu, rel_tol=1e-13) else circuit._replace(x_pu=x_pu)


def _turned(circuit: AcCircuit) -> AcCircuit:
    """The same transformer from its other end: tap 1/t, impedance z·t², charging b/t²."""
    square = circuit.tap**2
    return circuit._replace(
        r_pu=circuit.r_pu * square, x_pu=circuit.x_pu * square, b_pu=circuit.b_pu / square,
        tap=1 / circuit.tap,
    )  # fmt: skip
