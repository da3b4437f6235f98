"""The AC power flow of one island, by PYPOWER's Newton method, with a distributed slack.

Powers are in per unit. PYPOWER has one slack bus, so the power that it takes up is handed to the
buses that have room, and the flow is solved again, until the slack bus takes only its own share.
"""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from pypower.newtonpf import newtonpf
from pypower.ppoption import ppoption
from scipy.sparse import csr_matrix

from tep_ampl.evaluation.snapshot_check import CheckStopped
from tep_ampl.runtime.run import Run

_MISMATCH = 1e-8  # at a bus, as in MATPOWER
_MOST_STEPS, _MOST_ROUNDS = 20, 50
_HOPELESS_VOLTAGE = 10.0
# One step at a time, so that a time limit can stop it.
_ONE_STEP = ppoption(VERBOSE=0, PF_TOL=_MISMATCH, PF_MAX_IT=1)


class Island(NamedTuple):
    """Arrays have an entry for each of its buses."""

    admittance: csr_matrix
    injection: np.ndarray  # complex, before any losses are shared
    reference: int
    holds_voltage: np.ndarray  # a mask, which has the reference
    room_up: np.ndarray
    room_down: np.ndarray

    def shares(self, extra: float) -> np.ndarray:
        """extra · room / Σ room, as far as there is room."""
        room = self.room_up if extra > 0 else self.room_down
        total = room.sum()
        return np.clip(extra, -total, total) * room / (total or 1)


class Solution(NamedTuple):
    voltage: np.ndarray  # complex
    uncovered: float  # what the reference bus gives once no bus has room left


def solve_island(
    island: Island, starts: Iterable[np.ndarray], extra: float, run: Run
) -> Solution | None:
    """None if it converges from none of the voltages `starts`. `extra` guesses the power to share.

    Raises CheckStopped if `run` stops first.
    """
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # of singular matrices, on the way to no solution
        solutions = (_with_losses_shared(island, start, extra, run) for start in starts)
        return next(filter(None, solutions), None)


def _with_losses_shared(
    island: Island, start: np.ndarray, extra: float, run: Run
) -> Solution | None:
    reference, shares, voltage = island.reference, island.shares(extra), start
    for _ in range(_MOST_ROUNDS):
        scheduled = island.injection + shares
        if (solved := _newton(island, scheduled, voltage, run)) is None:
            return None
        voltage = solved
        lacking = (voltage * np.conj(island.admittance @ voltage) - scheduled)[reference].real
        extra = shares.sum() + lacking
        shares, before = island.shares(extra), shares
        # The mismatches that Newton's method leaves add up at the reference bus.
        if abs(shares - before).sum() < 2 * _MISMATCH * len(voltage):
            return Solution(voltage, float(extra - shares.sum()))
    return None


def _newton(
    island: Island, injection: np.ndarray, voltage: np.ndarray, run: Run
) -> np.ndarray | None:
    reference = np.array([island.reference])
    pv = np.setdiff1d(np.flatnonzero(island.holds_voltage), reference)
    pq = np.flatnonzero(~island.holds_voltage)
    for _ in range(_MOST_STEPS):
        if run.stopped:
            raise CheckStopped
        voltage, converged, _ = newtonpf(
            island.admittance, injection, voltage, reference, pv, pq, _ONE_STEP
        )
        if converged:
            return voltage
        if not (abs(voltage) < _HOPELESS_VOLTAGE).all():  # or they are no numbers
            break
    return None
