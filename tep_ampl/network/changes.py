"""A case made from another: with more load, with no minimums, or with new candidates.

Each change that a user asks for leaves a note in the case, which every report repeats.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from statistics import median

from tep_ampl.errors import InputError
from tep_ampl.network import pricing
from tep_ampl.network.ac_data import PIECEWISE_COST, AcData, as_text, numbers_in
from tep_ampl.network.building import expanded as expanded
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.network.operating_data import Generator
from tep_ampl.network.powers import POWER_FIELDS, Row, powers_of, with_powers_changed
from tep_ampl.network.pricing import PriceList, Size
from tep_ampl.network.validation import MAX_MW, listed

_Scaling = Callable[[float], float]


def grown(case: Case, factor: float) -> Case:
    """Demand and both generation limits times `factor`, so that a fixed dispatch still balances.

    A unit's cost steps and reactive limits grow with it.
    """
    scaled = _times(factor)
    case = _multiplied(
        case, factor, POWER_FIELDS, "load factor", "Demand and generation limits were"
    )
    units = tuple(_unit_scaled(unit, scaled) for unit in case.generators)
    return replace(case, generators=units, ac=case.ac and _ac_units_scaled(case.ac, scaled))


def with_demand_grown(case: Case, factor: float) -> Case:
    """Demand times `factor`, at the same power factor. Generation stays as it is."""
    return _multiplied(case, factor, ("demand_mw",), "demand factor", "Demand alone was")


def _multiplied(
    case: Case, factor: float, fields: tuple[str, ...], flag: str, subject: str
) -> Case:
    scaled = _times(factor)
    powers = (*map(powers_of, case.buses), *map(powers_of, case.scenarios))
    if factor * max(abs(own.get(name, 0)) for own in powers for name in fields) > MAX_MW:
        raise InputError(f"a {flag} of {factor:g} takes a bus past {MAX_MW:,.0f} MW")
    buses = tuple(with_powers_changed(bus, scaled, fields) for bus in case.buses)
    scenarios = tuple(with_powers_changed(row, scaled, fields) for row in case.scenarios)
    before, after = (sum(bus.demand_mw for bus in table) for table in (case.buses, buses))
    note = f"{subject} multiplied by {factor:g}" + (
        " in every year and scenario."
        if scenarios or case.profiles
        else f": the load went from {before:,.1f} to {after:,.1f} MW."
    )
    ac = case.ac and _ac_demand_scaled(case.ac, scaled)
    return replace(case, buses=buses, scenarios=scenarios, ac=ac, notes=(*case.notes, note))


def _times(factor: float) -> _Scaling:
    return lambda mw: _rounded(factor * mw, 15)


def _unit_scaled(unit: Generator, scaled: _Scaling) -> Generator:
    return unit._replace(
        gen_max_mw=scaled(unit.gen_max_mw),
        gen_min_mw=scaled(unit.gen_min_mw),
        cost_steps=tuple((scaled(mw), price) for mw, price in unit.cost_steps),
    )


def _ac_demand_scaled(ac: AcData, scaled: _Scaling) -> AcData:
    buses = tuple(
        bus._replace(
            demand_mw=scaled(bus.demand_mw),
            demand_mvar=scaled(bus.demand_mvar),
            shunt_mw=scaled(bus.shunt_mw),
        )
        for bus in ac.buses
    )
    return ac._replace(buses=buses).outdated()


def _ac_units_scaled(ac: AcData, scaled: _Scaling) -> AcData:
    units = tuple(
        unit._replace(
            output_mw=scaled(unit.output_mw),
            output_mvar=scaled(unit.output_mvar),
            max_mvar=scaled(unit.max_mvar),
            min_mvar=scaled(unit.min_mvar),
            capability=as_text(_capability_scaled(numbers_in(unit.capability), scaled)),
            gencost=as_text(_cost_scaled(numbers_in(unit.gencost), scaled)),
            idle_max_mw=scaled(unit.idle_max_mw),
            idle_min_mw=scaled(unit.idle_min_mw),
        )
        for unit in ac.units
    )
    return ac._replace(units=units)


def _capability_scaled(row: tuple[float, ...], scaled: _Scaling) -> tuple[float, ...]:
    return (*map(scaled, row[:-1]), *row[-1:])  # the last is a share, and the others are powers


def _cost_scaled(row: tuple[float, ...], scaled: _Scaling) -> tuple[float, ...]:
    """The row of gencost for k·f(P / k): the same prices, on a unit that is k times as large."""
    if row[:1] == (PIECEWISE_COST,):
        return (*row[:4], *map(scaled, row[4:]))
    if len(row) < 4 or row[3] not in (1, 2, 3):  # a writer then makes one from the unit's prices
        return ()
    square, linear, constant = (0.0, 0.0, 0.0, *row[4 : 4 + int(row[3])])[-3:]
    return (*row[:3], 3, _rounded(square / (scaled(1.0) or 1), 15), linear, scaled(constant))


def without_minimums(case: Case) -> Case:
    """No unit or bus must generate. A negative minimum, as of a pump, stays."""
    minimums = defaultdict(list)
    for unit in case.generators:
        minimums[unit.bus].append(unit.gen_min_mw)
    # Where one unit's minimum offsets another's negative one, the bus's falls below 0.
    lowest = {
        bus: _rounded(sum(min(mw, 0.0) for mw in own), 15)
        for bus, own in minimums.items()
        if max(own) > 0
    }

    def freed(row: Row, bus: str) -> Row:
        return with_powers_changed(row, lambda mw: min(mw, lowest.get(bus, 0.0)), ("gen_min_mw",))

    free = replace(
        case,
        buses=tuple(freed(bus, bus.label) for bus in case.buses),
        scenarios=tuple(freed(row, row.bus) for row in case.scenarios),
        generators=tuple(u._replace(gen_min_mw=min(u.gen_min_mw, 0.0)) for u in case.generators),
    )
    note = "Minimum generation was dropped, so every unit may run down to 0 MW."
    if free == case:
        note = "The case has no minimum generation to drop."
    return replace(free, notes=(*case.notes, note))


def reinforced(case: Case, circuits: int, prices: PriceList | None = None) -> Case:
    """Open each existing corridor that has no candidates. One that gets no price stays closed."""
    closed = [at for at, c in enumerate(case.corridors) if c.existing and not c.max_new]
    sizes = pricing.sizes(case)
    unpriced = {at: sizes[at] for at in closed if not case.corridors[at].cost}
    unit = case.cost_unit
    notes: list[str] = []
    if not unpriced:
        costs = {}
    elif prices:
        quoted = ((at, prices.price(size)) for at, size in unpriced.items())
        costs = {at: _rounded(cost, 12) for at, cost in quoted if cost}
        notes += _price_list_notes(prices, unpriced, costs)
        if not any(corridor.cost for corridor in case.corridors):
            unit = prices.unit or unit
        elif prices.unit not in ("", unit):
            notes.append(f"The case's own prices are taken to be in {prices.unit} too.")
    else:
        # Beside the case's own prices, an estimate must be in their unit.
        pairs = zip(case.corridors, sizes, strict=True)
        ratios = [c.cost / pricing.estimate(size) for c, size in pairs if c.cost]
        scale, unit = (median(ratios), unit) if ratios else (1.0, pricing.ESTIMATE_UNIT)
        costs = {at: _rounded(scale * pricing.estimate(size), 3) for at, size in unpriced.items()}
        scaling = ", scaled to the prices that the case has" if ratios else ""
        notes.append(
            f"The prices of {_corridors(len(costs))} are estimates, from voltage, length and "
            f"rating{scaling}. Give your own with --prices."
        )
    if unit != case.cost_unit and (case.budgets or any(line.cost for line in case.dc_lines)):
        notes.append(f"The budgets and the costs of DC lines are taken to be in {unit} too.")
    if unknown := sum(unpriced[at].kv is None and not unpriced[at].transformer for at in costs):
        notes.append(
            f"The case gives no voltage for {_corridors(unknown)}: {pricing.ASSUMED_KV:g} kV is "
            "assumed where a price needs one."
        )
    corridors = list(case.corridors)
    opened = [at for at in closed if at in costs or at not in unpriced]
    for at in opened:
        cost = costs.get(at, corridors[at].cost)
        corridors[at] = corridors[at]._replace(cost=cost, max_new=circuits)
    summary = (
        f"Reinforcement opened {_corridors(len(opened))} with existing circuits and no candidates "
        f"to {circuits} more {'circuits' if circuits > 1 else 'circuit'}."
    )
    return replace(
        case, corridors=tuple(corridors), cost_unit=unit, notes=(*case.notes, summary, *notes)
    )


def _price_list_notes(
    prices: PriceList, unpriced: dict[int, Size], costs: dict[int, float]
) -> Iterator[str]:
    note = f"Prices come from {prices.name}."
    if guessed := sum(unpriced[at].estimated for at in costs):
        note += (
            f" Those of {_corridors(guessed)} are estimates, since the length or the rating is "
            "worked out from the reactance."
        )
    yield note
    lacking = [size for at, size in unpriced.items() if at not in costs]
    kinds = [
        f"{'transformers' if transformer else 'lines'} "
        + (f"at {kv:g} kV" if kv else "of unknown voltage")
        for transformer, kv in sorted({(size.transformer, size.kv or 0) for size in lacking})
    ]
    if lacking:
        yield (
            f"{prices.name} has no price for {listed(kinds)}, which leaves "
            f"{_corridors(len(lacking))} closed."
        )


def narrowed(case: Case, least: Iterable[float], most: Iterable[float]) -> Case:
    """The case of the plans from `least` to `most`: the circuits of `least` are existing ones."""
    limits = zip(case.corridors, map(int, least), map(int, most), strict=True)
    corridors = (c._replace(existing=c.existing + n, max_new=m - n) for c, n, m in limits)
    return replace(case, corridors=tuple(corridors))


def with_link_corridors(case: Case) -> Case:
    """The case with a corridor for each candidate DC line, which holds its place in a plan.

    That corridor has the line's id, ends, cost and max_new. It never carries an AC flow.
    """
    if not (candidates := [line for line in case.dc_lines if line.max_new]):
        return case
    ids = {corridor.id for corridor in case.corridors}
    places = tuple(
        Corridor(k.id, k.from_bus, k.to_bus, 1.0, 0, max(k.max_mw, -k.min_mw) or 1.0, k.cost,
                 k.max_new)
        for k in candidates
        if k.id not in ids
    )  # fmt: skip
    return replace(case, corridors=case.corridors + places) if places else case


def _corridors(count: int) -> str:
    return "1 corridor" if count == 1 else f"{count:,} corridors"


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
