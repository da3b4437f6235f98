"""Turn sums of Kirchhoff's laws into cuts, by mixed-integer rounding (MIR).

A plan puts each corridor c in one state k, its number of new circuits. Three steps lead from a row
of `AggregatedRows` to an MIR cut, which every working plan within the ranges meets:

1. Put each flow at the end of its range that adds most: Σ most[c, k] ≥ need.
2. Subtract the reference plan's terms from both sides: Σ gain[c, k] ≥ short.
3. Round with a function F that is nondecreasing and subadditive: Σ F(gain[c, k]) ≥ F(short).

`circuits`, `in_state` and the ranges are (corridors, states). The arguments `c` and `k`, both
(listed,), list some of the states.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tep_ampl.search.bounds.ranges import MirCut, Ranges

_MARGIN_MW = 1e-3
_LEAST_SHARE = 2e-3  # smaller shares are moved to the right side
_MOST_SHARE = 1e4  # an MIR cut with a larger one is scaled down, or a solver may refuse it
_LEAST_DEPTH = 5e-3
_DIVISORS = 8
_MOST_ALIKE = 0.98  # the cosine between two MIR cuts of one batch


class AggregatedRows(NamedTuple):
    """For each row: Σ (circuits·gradient + loop)·flow ≥ need, over the corridors.

    `gradient` is the rise in bus weights along a corridor, and sums the current law. `loop` sums
    the voltage law. If `idle` is given, an unbuilt corridor's term is `idle` instead: the big-M of
    the cycles that it leaves open. A bus tie with a circuit has no `loop` in its term. `kirchhoff`
    derives the rows.
    """

    gradient: np.ndarray  # (rows, corridors)
    loop: np.ndarray  # (rows, corridors)
    need: np.ndarray  # (rows,)
    reference: np.ndarray  # (corridors,): the plan that each row's shares are counted from
    idle: np.ndarray | None = None  # (rows, corridors)
    tie: np.ndarray | None = None  # (corridors,): a mask, needed wherever `loop` weights a tie


class TabulatedRows(NamedTuple):
    """Rows that have had step 1. For each: Σ most[c, k] ≥ need."""

    most: np.ndarray  # (rows, corridors, states)
    need: np.ndarray
    reference: np.ndarray


Family = AggregatedRows | TabulatedRows


def deepest_cuts(
    families: Sequence[Family],
    circuits: np.ndarray,
    ranges: Ranges,
    in_state: np.ndarray,
    most: int,
) -> list[MirCut]:
    """The deepest MIR cuts that cut off `in_state`, no two of them alike.

    Two are alike if their `_direction`s have a cosine of `_MOST_ALIKE` or more.
    """
    offers = [
        (depth, laws, row, divisor)
        for laws in families
        if len(laws.need)
        for row, (depth, divisor) in enumerate(_best_divisors(laws, circuits, ranges, in_state))
        if depth > _LEAST_DEPTH
    ]
    offers.sort(key=lambda offer: -offer[0])
    mir_cuts: list[MirCut] = []
    directions = np.zeros((0, in_state.size))
    for _, laws, row, divisor in offers[: 5 * most]:
        cut = _rounded_cut(laws, row, divisor, circuits, ranges)
        direction = _direction(cut, in_state)
        if cut.shortfall(in_state) > 1e-3 and (directions @ direction < _MOST_ALIKE).all():
            mir_cuts.append(cut)
            directions = np.vstack([directions, direction])
            if len(mir_cuts) == most:
                break
    return mir_cuts


def _direction(cut: MirCut, in_state: np.ndarray) -> np.ndarray:
    """The shares as a unit vector, (corridors·states,), in which the LP's states count most."""
    direction = np.zeros(in_state.size)
    direction[cut.states] = cut.shares * np.sqrt(in_state.ravel()[cut.states] + 1e-3)
    direction /= np.linalg.norm(direction) or 1
    return direction


def _largest_terms(
    laws: Family,
    rows: slice,
    c: np.ndarray,
    k: np.ndarray,
    circuits: np.ndarray,
    ranges: Ranges,
) -> np.ndarray:
    """Step 1: most = max(a·low, a·high), with a = circuits·gradient + loop. It is (rows, listed).

    A term is linear in its flow, so it is largest at an end of the range.
    """
    if isinstance(laws, TabulatedRows):
        return laws.most[rows][:, c, k]
    loop = laws.loop[rows][:, c]
    if laws.tie is not None and laws.tie.any():
        loop = np.where(laws.tie[c] & (circuits[c, k] > 0), 0, loop)
    weight = laws.gradient[rows][:, c] * circuits[c, k] + loop
    most = np.maximum(weight * ranges.low[c, k], weight * ranges.high[c, k])
    if laws.idle is not None:
        most = np.where(circuits[c, k] > 0, most, laws.idle[rows][:, c])
    return most


def _gains_and_shortfall(
    laws: Family,
    rows: slice,
    c: np.ndarray,
    k: np.ndarray,
    circuits: np.ndarray,
    ranges: Ranges,
) -> tuple[np.ndarray, np.ndarray]:
    """Step 2: what each state adds beyond the reference plan, and what that plan falls short by.

        gain[c, k] = most[c, k] − most[c, reference[c]]        (rows, listed)
        short = need − Σ most[c, reference[c]] − margin        (rows,)

    The margin only weakens the row. It keeps floating-point error from being rounded up to a
    whole circuit.
    """
    base = _largest_terms(laws, rows, np.arange(len(circuits)), laws.reference, circuits, ranges)
    margin = _MARGIN_MW + 1e-9 * abs(base).sum(axis=1)
    short = laws.need[rows] - base.sum(axis=1) - margin
    return _largest_terms(laws, rows, c, k, circuits, ranges) - base[:, c], short


def _rounded(gain: np.ndarray, short: np.ndarray, divisor: np.ndarray) -> tuple[np.ndarray, ...]:
    """Step 3: F(gain) and F(short), for the mixed-integer rounding function of divisor d:

        F(x) = ⌊x / d⌋ + min((x mod d) / step, 1),   step = max(short mod d, _MARGIN_MW)

    For any 0 < step ≤ d, F is nondecreasing and F(x) + F(y) ≥ F(x + y). A plan has one gain for
    each corridor, so Σ F(gain) ≥ F(Σ gain) ≥ F(short). With this step F(short) = ⌈short / d⌉,
    unless the remainder is under the margin. If 100 MW circuits must bring 130 MW, then d = 100
    gives F(100·k) = k and F(130) = 2: two circuits, where the LP builds 1.3.

    `short` and `divisor` broadcast to one shape. `gain` has a further, last axis of listed states.
    """
    step = np.maximum(short % divisor, _MARGIN_MW)[..., None]
    whole, rest = np.divmod(gain, divisor[..., None])
    levels, left = np.divmod(short, divisor)
    return whole + np.minimum(rest / step, 1), levels + np.minimum(left / step[..., 0], 1)


def _best_divisors(
    laws: Family, circuits: np.ndarray, ranges: Ranges, in_state: np.ndarray
) -> list[list[float]]:
    """For each row, the depth of its best cut and the divisor that gives it: (rows, 2).

        depth = (F(short) − Σ F(gain)·in_state) / √(1 + Σ (F(gain) / steps)²)

    That is the violation over a norm of the shares per circuit: `steps` counts a state's circuits
    from the reference, and the norm takes only the fractional states. Only the states that the LP
    uses are listed, less the reference's, whose share is 0. `shares` is (rows, divisors, listed).
    """
    moved = in_state > 1e-6
    moved[np.arange(len(moved)), laws.reference] = False
    c, k = np.nonzero(moved)
    gain, short = _gains_and_shortfall(laws, slice(None), c, k, circuits, ranges)
    weight = in_state[c, k]
    steps = np.maximum(abs(k - laws.reference[c]), 1)
    divisor = _trial_divisors(gain, short, weight, steps)
    shares, need = _rounded(gain[:, None], short[:, None], divisor)
    depth = (need - shares @ weight) / np.sqrt(1 + (shares / steps) ** 2 @ (weight < 1 - 1e-6))
    best = (np.arange(len(short)), depth.argmax(axis=1))
    return np.column_stack([depth[best], divisor[best]]).tolist()


def _trial_divisors(
    gain: np.ndarray, short: np.ndarray, weight: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """(rows, divisors). Any divisor is valid that is at least `_MARGIN_MW`; these are at least 1.

    The first is so large that F(x) = clip(x / short, 0, 1) if short > 0. The others are the gains,
    whole and per circuit, of the states with the largest |gain|·weight·(1 − weight). `weight`, the
    LP's value of each state, and `steps` are (listed,).
    """
    split = np.argsort(-abs(gain) * weight * (1 - weight), axis=1)[:, : _DIVISORS // 2]
    chosen = np.take_along_axis(abs(gain), split, axis=1)
    no_second_step = 1e3 * (abs(short) + abs(gain).max(axis=1, initial=1))
    return np.column_stack([no_second_step, chosen, chosen / steps[split]]).clip(min=1)


def _rounded_cut(
    laws: Family, row: int, divisor: float, circuits: np.ndarray, ranges: Ranges
) -> MirCut:
    """Σ F(gain)·InState ≥ F(short) for one row, over the states that are alive.

    Small shares are left out, for a sparser LP. A corridor is in one state, so that takes no more
    from the left side than its largest small share, or 0. The need falls by as much.
    """
    c, k = np.nonzero(ranges.alive)
    gain, short = _gains_and_shortfall(laws, slice(row, row + 1), c, k, circuits, ranges)
    shares, need = (part[0] for part in _rounded(gain, short, np.array([divisor])))
    scale = max(1.0, abs(shares).max(initial=0) / _MOST_SHARE)
    shares, need = shares / scale, need / scale
    small = abs(shares) < _LEAST_SHARE
    dropped = np.zeros(len(circuits))
    np.maximum.at(dropped, c[small], shares[small])
    states = (c * circuits.shape[1] + k)[~small]
    return MirCut(states, shares[~small], float(need - dropped.sum()) - 1e-9)
