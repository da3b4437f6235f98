"""PyPSA's capacities as whole circuits: those that exist, and those that may be added."""

from collections.abc import Iterator
from math import ceil, floor, inf, isclose
from typing import Any, NamedTuple

from tep_ampl.errors import AssumedMaxNew
from tep_ampl.formats.grids.grid import (
    OUT_OF_SERVICE,
    Branch,
    Grid,
)
from tep_ampl.formats.grids.pypsa_series import Series
from tep_ampl.formats.grids.rows import Row
from tep_ampl.formats.notes import NO_MAX_NEW
from tep_ampl.formats.schema import ASSUMED_MAX_NEW
from tep_ampl.network.extras import MAY_MATTER
from tep_ampl.network.validation import (
    MAX_NEW,
    listed,
    warn,
)

UNLIMITED_MVA = 1e6  # PyPSA needs a finite s_nom


class Offer(NamedTuple):
    """The whole circuits that stand for an extendable capacity."""

    mva: float
    cost: float
    max_new: int
    min_new: int


class Sizes:
    def __init__(self, network: Any, grid: Grid, series: Series) -> None:
        self.network, self.grid, self.series = network, grid, series
        self._unbounded: list[str] = []

    def circuits(self, row: Row, whole: Branch, share: float, price: float) -> Iterator[Branch]:
        """The existing circuits of a line or transformer, and those that it may gain."""
        size, count = row["s_nom"], count_of(row["s_nom"], row["s_nom_mod"], row["num_parallel"])
        offer = self.offer(row, "s_nom", size / count, price)
        if not size and not row["s_nom_extendable"] and whole.tap:
            self.grid.faults.add(
                f"{self.grid.place}, {row.place}", "it needs an s_nom, the base of its x"
            )
        elif not size and not row["s_nom_extendable"]:
            self.grid.doubt("{} has no s_nom, and so no limit", row.place)
        elif not share:
            self.grid.doubt("{} has an s_max_pu of 0, and is left out", row.place)
            return
        old = _part(whole, 1 / count)._replace(existing=count)
        if not 0 < size < UNLIMITED_MVA:
            old = old._replace(rating_mva=inf)
        if old.first_year and size:  # it is decided, and comes later
            old = old._replace(existing=0, max_new=count)
            self.grid.doubt("{} is built later, and is a candidate at no cost from then", row.place)
        if offer and size and isclose(offer.mva, size / count) and old.existing:
            yield old._replace(cost=offer.cost, max_new=offer.max_new, min_new=offer.min_new)
            return
        if size or not row["s_nom_extendable"]:
            yield old
        if offer:
            # With no capacity yet, a line's ohms are those of one circuit.
            new = _part(whole, offer.mva / size if size else offer.mva if whole.tap else 1)
            yield new._replace(
                name=f"{whole.name} new" if size else whole.name, rating_mva=offer.mva * share,
                existing=0, cost=offer.cost, max_new=offer.max_new, min_new=offer.min_new,
            )  # fmt: skip

    def offer(self, row: Row, nominal: str, present: float, price: float) -> Offer | None:
        """`present` is the size of one existing circuit, and `price` that of a MW."""
        size, least, most = (row[nominal + end] for end in ("", "_min", "_max"))
        if not row[f"{nominal}_extendable"]:
            return None
        if most <= size:
            if not size:
                self.grid.note(OUT_OF_SERVICE, row.place)
            return None
        mva = row[f"{nominal}_mod"] or min(present or least or inf, most - size)
        if mva == inf:
            mva = float(f"{self.series.peak_mw / ASSUMED_MAX_NEW:.3g}") or 1.0
            self.grid.note(
                f"{{}} has no size, so a new circuit has {mva:,g} MW, a third of the peak load, "
                f"which {MAY_MATTER}. Set {nominal}_mod",
                row.place,
            )
        min_new = max(0, ceil((least - size) / mva - 1e-9))
        if most == inf:
            self._unbounded.append(row.place)
        max_new = (
            max(ASSUMED_MAX_NEW, min_new) if most == inf else floor((most - size) / mva + 1e-9)
        )
        if max_new > MAX_NEW:
            self.grid.note(f"{{}} may gain only {MAX_NEW} circuits, which is our limit", row.place)
        self.grid.cost_unit = "EUR"
        self.grid.note(
            "{} is extendable, and gains whole circuits that each bring their own reactance. A "
            "circuit's cost is PyPSA's for one year, in its currency, here called EUR: --objective "
            "total --horizon 1 weighs it against operation as PyPSA does",
            row.place,
        )
        max_new = min(max_new, MAX_NEW)
        return Offer(mva, price * mva, max_new, min(min_new, max_new)) if max_new else None

    def costs(self, table: str) -> dict[str, float]:
        component = self.network.c[table]
        if not component.static.filter(like="_extendable").any(axis=None):
            return dict.fromkeys(component.static.index, 0.0)
        return dict(
            zip(component.static.index, component.periodized_cost.values.tolist(), strict=True)
        )

    def warn_of_assumed_max_new(self) -> None:
        if self._unbounded:
            warn(
                self.grid.place,
                f"{NO_MAX_NEW} {listed(self._unbounded, 4)}: with no maximum capacity, it is taken "
                f"as {ASSUMED_MAX_NEW}. Give a maximum, or set --max-new.",
                AssumedMaxNew,
            )


def count_of(size: float, module: float, parallel: float) -> int:
    """The whole circuits that make up a capacity."""
    counts = size / module if module else 0, parallel
    return next(
        (round(n) for n in counts if size and 1 <= n <= MAX_NEW and isclose(n, round(n))), 1
    )


def _part(branch: Branch, share: float) -> Branch:
    """A circuit of the same design, with that share of the capacity."""
    return branch._replace(
        r_pu=branch.r_pu / share, x_pu=branch.x_pu / share, b_pu=branch.b_pu * share,
        rating_mva=branch.rating_mva * share,
    )  # fmt: skip
