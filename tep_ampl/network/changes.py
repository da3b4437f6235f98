"""A case made from another: with more load, with new candidates, or with a plan built.

Each change that a user asks for leaves a note in the case, which every report repeats.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import median

from tep_ampl.errors import InputError
from tep_ampl.network import pricing
from tep_ampl.network.case import Case
from tep_ampl.network.elements import Corridor
from tep_ampl.network.extras import Commitment
from tep_ampl.network.powers import powers_of, with_powers_changed
from tep_ampl.network.pricing import PriceList, Size
from tep_ampl.network.validation import MAX_MW, listed


def grown(case: Case, factor: float) -> Case:
    """Demand and both generation limits times `factor`, so that a fixed dispatch still balances."""

    def scaled(mw: float) -> float:
        return _rounded(factor * mw, 15)

    powers = (*map(powers_of, case.buses), *map(powers_of, case.scenarios))
    if factor * max(abs(mw) for own in powers for mw in own.values()) > MAX_MW:
        raise InputError(f"a load factor of {factor:g} takes a bus past {MAX_MW:,.0f} MW")
    buses = tuple(with_powers_changed(bus, scaled) for bus in case.buses)
    scenarios = tuple(with_powers_changed(row, scaled) for row in case.scenarios)
    before, after = (sum(bus.demand_mw for bus in table) for table in (case.buses, buses))
    note = f"Demand and generation limits were multiplied by {factor:g}" + (
        " in every year and scenario."
        if scenarios
        else f": the load went from {before:,.1f} to {after:,.1f} MW."
    )
    return replace(case, buses=buses, scenarios=scenarios, notes=(*case.notes, note))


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


def expanded(case: Case, plan: Sequence[float]) -> Case:
    """The case with a plan built. Its circuits count against the limits and the commitments."""
    if any(added != int(added) for added in plan):
        raise InputError("the plan adds fractions of circuits, which no grid can hold")
    built = {c.id: int(added) for c, added in zip(case.corridors, plan, strict=True)}
    corridors = tuple(
        c._replace(existing=c.existing + built[c.id], max_new=max(0, c.max_new - built[c.id]))
        for c in case.corridors
    )
    left = (Commitment(name, least - built.get(name, 0)) for name, least in case.commitments)
    gains = [f"{name} +{added}" for name, added in built.items() if added]
    note = f"The existing circuits include those of a plan: {listed(gains) or 'it adds none'}."
    return replace(
        case,
        corridors=corridors,
        commitments=tuple(commitment for commitment in left if commitment.min_new > 0),
        notes=(*case.notes, note),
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
        Corridor(k.id, k.from_bus, k.to_bus, 1.0, 0, max(k.max_mw, -k.min_mw), k.cost, k.max_new)
        for k in candidates
        if k.id not in ids
    )
    return replace(case, corridors=case.corridors + places) if places else case


def _corridors(count: int) -> str:
    return "1 corridor" if count == 1 else f"{count:,} corridors"


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
