"""What a weighted sum of Kirchhoff's laws in one condition says about the ways' states.

Across a way stands the angle δ, tail less head. In a state, its circuits carry F(δ) MW together and
lose L(δ), and δ has a range: what all their ratings allow, or the big-M if there are none. Weight
the buses by any w, and the ways by any ν. The current law and the voltage law then give

    Σ (w[head] − w[tail])·F(δ) − (w[head] + w[tail])·L(δ) / 2 + ν·δ + Σ w·(MW from DC lines)
        = Σ w·(demand − generation − shed + spill) + Σ (ν's net outflow at a bus)·θ

Each way's term is at most its largest value over the state's range of δ, and the right side is at
least its least value over the limits on generation and θ. No step assumes that a circuit stays, or
that one more helps. It holds whatever the weights are, so they may come from an inexact solve.
"""

from functools import cached_property

import numpy as np

from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.grid_copy import Copy
from tep_ampl.problem.conditions import Condition
from tep_ampl.search.conflicts.ways import Ways


class Sums:
    """The ways' states in one condition. Arrays are (ways, states), or have members as well."""

    def __init__(self, ways: Ways, q: Condition) -> None:
        self._ways, conditions, c = ways, ways.problem.conditions, ways.corridor[:, None]
        envelope = conditions.envelope(q, ways.least, ways.most)
        self._copy = Copy(ways.problem, q, ways.least, ways.most, envelope)
        self._grid = grid = self._copy.case.grid  # its ratings leave room for the losses
        self._lost = conditions.contingency(q.lost)
        lost = np.zeros(grid.corridor_count, int)
        for corridor, count in self._lost.circuits:
            lost[corridor] += count
        circuits = (ways.circuits - lost[c]).clip(min=0) * ~conditions.service.is_link[c]
        sign, self._open = ways.sign[:, None], ~circuits.any(axis=2)

        ends = [sign * grid.angle_across(mw)[c] for mw in (grid.forward, -grid.backward)]
        low = np.where(circuits > 0, np.minimum(*ends), -np.inf).max(axis=2)
        high = np.where(circuits > 0, np.maximum(*ends), np.inf).min(axis=2)
        self._ends = np.where(self._open, 0, [low, high])

        # A circuit carries b·(δ − shift) and loses factor·flow². A tie carries any flow that fits.
        lines, ties = circuits * ~grid.tie[c], circuits * grid.tie[c]
        b, shift, factor = grid.susceptance[c], sign * grid.shift[c], envelope.loss_factors
        lossy = lines * np.array(factor)[c] * b**2
        self._flow = [(lines * b * each).sum(axis=2) for each in (-shift, 1)]  # by power of δ
        self._loss = [(lossy * each).sum(axis=2) for each in (shift**2, -2 * shift, 1)]
        self._tie_flow = (ties * grid.capacity[c]).sum(axis=2)
        self._tie_loss = (ties * (factor * grid.capacity**2)[c]).sum(axis=2)

    @property
    def valid(self) -> bool:
        """If not, the caps on its flows are guesses."""
        return self._grid.flows_bounded

    def of(self, weights: np.ndarray, loop: np.ndarray) -> tuple[np.ndarray, float]:
        """`most` and `need`, such that Σ most[way, its state] ≥ need for every plan that works.

        `loop` weights each corridor's voltage law, so a way's ν is its members' Σ loop·b.
        """
        ways, grid = self._ways, self._grid
        turning = (loop * grid.susceptance)[ways.corridor] * ways.sign * ways.is_member
        nu, heads, tails = turning.sum(axis=1), weights[ways.head, None], weights[ways.tail, None]
        rise, mean = heads - tails, (heads + tails) / 2
        constant = rise * self._flow[0] - mean * self._loss[0]
        linear = rise * self._flow[1] - mean * self._loss[1] + nu[:, None]
        square = -mean * self._loss[2]
        top = np.divide(linear, -2 * square, out=self._ends[0].copy(), where=square < 0)
        angles = np.array([*self._ends, top.clip(self._ends.min(axis=0), self._ends.max(axis=0))])
        most = constant + (linear * angles + square * angles**2).max(axis=0)
        most += abs(rise) * self._tie_flow - mean.clip(max=0) * self._tie_loss
        if (unheld := abs(nu[:, None]) * (self._open & ways.alive)).any():
            most += unheld * self._spreads[:, None]

        own, size = self._copy.envelope.grid, grid.bus_count
        supplied = np.maximum(weights * own.gen_min, weights * (own.gen_max + self._copy.sheddable))
        forgiven = grid.tolerance_mw * (weights.max(initial=0) - weights.min(initial=0))
        leak = abs(np.bincount(ways.tail, nu, size) - np.bincount(ways.head, nu, size)).sum()
        need = weights @ own.demand - supplied.sum() - forgiven - leak * grid.widest_angle
        return most, float(need - self._add_links(most, weights))

    def _add_links(self, most: np.ndarray, weights: np.ndarray) -> float:
        """Give each candidate DC line's term to its way. Returns the sum of the others'."""
        ways, grid, others, lost = self._ways, self._grid, 0.0, dict(self._lost.dc_lines)
        candidates = ways.problem.conditions.service.links
        for d, line in enumerate(ways.problem.case.dc_lines):
            sending, receiving = weights[grid.dc_tail[d]], weights[grid.dc_head[d]]
            gain = receiving * (1 - line.loss_share) - sending
            each = max(gain * line.min_mw, gain * line.max_mw) - receiving * line.loss_mw
            left = line.existing - lost.get(d, 0)
            if d in candidates:
                w = ways.of_corridor[candidates[d]]
                most[w] += each * (left + ways.circuits[w, :, 0]).clip(min=0)
            else:
                others += each * max(left, 0)
        return others

    @cached_property
    def _spreads(self) -> np.ndarray:
        """By way. One that has a circuit in every state limits its angle in every plan."""
        ways = self._ways
        widest = np.where(self._open, np.inf, abs(self._ends).max(axis=0))
        joined = np.where(ways.alive, widest, 0).max(axis=1)[ways.of_corridor]
        return corridor_spreads(self._grid, joined)[ways.corridor[:, 0]]
