"""What the operator may choose in each hour of a stage, as the columns of an LP.

    min price·x,  where  into @ x + what the lines bring = load,  lower ≤ x ≤ upper

The columns are the units' blocks, the DC lines, load shed at its price, and last the barred ones:
spill, and shedding that is not allowed. Those are kept least, whatever the others cost.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tep_ampl.evaluation.operation import BuiltNetwork, Dispatch, columns_of
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Condition


class Hours(NamedTuple):
    """The LP's data, with a row for each snapshot."""

    load: np.ndarray  # by bus, with the DC lines' fixed losses
    lower: np.ndarray  # by column
    upper: np.ndarray

    def only(self, rows: np.ndarray | slice) -> "Hours":
        return Hours(*(table[rows] for table in self))


class Dispatches(NamedTuple):
    """The LP's answers, with a row for each snapshot."""

    x: np.ndarray
    flow: np.ndarray  # by line
    price: np.ndarray  # by bus
    congested: np.ndarray  # by line: its limit has a price
    operable: np.ndarray  # if not, the dispatch ignores the lines' limits, or is all zeros
    proven: np.ndarray  # none is better

    @classmethod
    def blank(cls, hours: Hours, lines: int) -> "Dispatches":
        count = len(hours.load)
        return cls(
            np.zeros(hours.lower.shape), np.zeros((count, lines)), np.zeros(hours.load.shape),
            np.zeros((count, lines), bool), *np.zeros((2, count), bool),
        )  # fmt: skip

    def put(self, rows: np.ndarray | slice, answers: "Dispatches") -> None:
        for table, new in zip(self, answers, strict=True):
            table[rows] = new


class Offers:
    def __init__(self, problem: Problem, network: BuiltNetwork, snapshots: np.ndarray) -> None:
        self._conditions, self.are_priced = problem.conditions, problem.objective.total
        self._scenarios = problem.conditions.scenarios
        self._island, buses = network.island, len(network.island)
        self._dc_min, self._dc_max, dc_loss, self._dc_share = columns_of(
            network.case.dc_lines, "min_mw", "max_mw", "loss_mw", "loss_share"
        )
        tail, head = network.dc_ends
        self._fixed_loss = np.bincount(head, dc_loss, buses)
        at, unit_price, self._has_profile = (
            self._merged_blocks() if self.are_priced else self._moves()
        )
        self._sheds, self._spills = self._buses_that_shed_and_spill(snapshots)
        self._priced = self._sheds if problem.conditions.sheds else self._sheds[:0]

        bus = sparse.eye_array(buses, format="csc")
        sending = bus[:, head] @ sparse.diags_array(1 - self._dc_share) - bus[:, tail]
        parts = (
            bus[:, at],
            sending,
            bus[:, self._priced],
            bus[:, self._sheds],
            -bus[:, self._spills],
        )
        self.into = sparse.hstack(parts, format="csc")
        edges = np.cumsum([0, *(part.shape[1] for part in parts)]).tolist()
        self.units, self.sent, self.spill = (slice(edges[k], edges[k + 1]) for k in (0, 1, 4))
        self.shed = slice(edges[2], edges[4])
        self.price = np.zeros(edges[-1])
        self.price[self.units] = unit_price
        self.price[self.shed] = problem.objective.shed_price or 0
        self.is_barred = np.arange(edges[-1]) >= edges[3]

    def hours(self, snapshots: np.ndarray) -> Hours:
        demand = self._scenarios.demand(snapshots)
        least, most = self._scenarios.bus_limits(snapshots)
        lower, upper = np.zeros((2, len(snapshots), len(self.price)))
        if self.are_priced:
            share_of = self._scenarios.blocks.share_of
            limits = [share_of(mw) @ self._merging for mw in self._scenarios.unit_limits(snapshots)]
        else:
            limits = self._move_limits(demand, least, most)
        lower[:, self.units], upper[:, self.units] = limits
        lower[:, self.sent], upper[:, self.sent] = self._dc_min, self._dc_max
        may_shed = np.zeros((len(snapshots), 1), bool)
        if self._conditions.sheds:
            may_shed[:, 0] = [self._conditions.may_shed(Condition(s)) for s in snapshots.tolist()]
        drawn = demand.clip(min=0)
        barred = drawn * ~may_shed - most.clip(max=0)
        upper[:, self.shed] = np.hstack([drawn[:, self._priced] * may_shed, barred[:, self._sheds]])
        upper[:, self.spill] = (least.clip(min=0) - demand.clip(max=0))[:, self._spills]
        return Hours(demand + self._fixed_loss, lower, upper)

    def dispatch(self, x: np.ndarray) -> Dispatch:
        """One hour's x, by bus and DC line."""
        parts = self.units, self.shed, self.spill
        generation, shed, spill = (abs(self.into[:, part]) @ x[part] for part in parts)
        return Dispatch(generation, shed, spill, x[self.sent])

    def curtailed_mw(self, hours: Hours, x: np.ndarray) -> np.ndarray:
        return (hours.upper[:, self.units] - x[:, self.units]) @ self._has_profile

    def dc_loss_mw(self, x: np.ndarray) -> np.ndarray:
        return self._fixed_loss.sum() + x[:, self.sent] @ self._dc_share

    def _merged_blocks(self) -> tuple[np.ndarray, ...]:
        """Bus, price, and 1 for a profile. Blocks that are alike in these share a column."""
        blocks = self._scenarios.blocks
        has_profile = np.array([bool(unit.profile) for unit in self._scenarios.units], float)
        keys = np.column_stack([blocks.bus, blocks.price, has_profile[blocks.unit]])
        distinct, column = np.unique(keys, axis=0, return_inverse=True)
        self._merging = sparse.eye_array(len(distinct), format="csr")[column.ravel()]
        return distinct[:, 0].astype(int), distinct[:, 1], distinct[:, 2]

    def _moves(self) -> tuple[np.ndarray, ...]:
        """With no prices, a bus has two blocks, and pays to leave its share of the island's load.

        The prices differ a little, since ties among them would stall the simplex.
        """
        self._generating = at = np.unique(self._scenarios.unit_bus)
        price = np.linspace(1, 1.1, len(at))  # about a mean of 2, so that losses never pay
        return np.tile(at, 2), np.concatenate([2 - price, 2 + price]), np.zeros(2 * len(at))

    def _move_limits(
        self, demand: np.ndarray, least: np.ndarray, most: np.ndarray
    ) -> list[np.ndarray]:
        """share = least + (most − least)·Σ (demand − least) / Σ (most − least), by island."""
        member = sparse.eye_array(self._island.max() + 1, format="csr")[self._island]
        lacking, room = (demand - least) @ member, (most - least) @ member
        used = (lacking / np.where(room > 0, room, np.inf)).clip(0, 1)
        at = self._generating
        least, most = least[:, at], most[:, at]
        share = np.minimum(least + (most - least) * used[:, self._island[at]], most)
        return [np.hstack([least, 0 * least]), np.hstack([share, most - share])]

    def _buses_that_shed_and_spill(self, snapshots: np.ndarray) -> list[np.ndarray]:
        sheds, spills = np.zeros((2, len(self._island)), bool)
        for batch in np.array_split(snapshots, 1 + len(snapshots) // 1000):
            demand, (least, most) = self._scenarios.demand(batch), self._scenarios.bus_limits(batch)
            sheds |= ((demand > 0) | (most < 0)).any(axis=0)
            spills |= ((demand < 0) | (least > 0)).any(axis=0)
        return [np.flatnonzero(sheds), np.flatnonzero(spills)]
