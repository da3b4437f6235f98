"""The least-cost dispatch that withstands every outage with no redispatch."""

from collections.abc import Callable, Sequence

import numpy as np

from tep_ampl.evaluation.operating_cost.hour_lp import HourLp
from tep_ampl.evaluation.operating_cost.offers import Dispatches, Hours, Offers
from tep_ampl.evaluation.operating_cost.shift_factors import ROUNDING_MW, ShiftFactors
from tep_ampl.evaluation.operation import BuiltNetwork

_NETWORKS_A_ROUND = 3


def secure_dispatches(
    network: BuiltNetwork, outages: Sequence[ShiftFactors], offers: Offers, hours: Hours,
    poll: Callable[[], None],
) -> Dispatches:  # fmt: skip
    """The LP gains the networks that its dispatches strain most, until they strain none."""
    lp, left = HourLp(network, offers, poll), list(outages)
    found, waiting = Dispatches.blank(hours, len(network.live)), np.arange(len(hours.load))
    while True:
        lp.solve_each(hours, waiting, found)
        waiting = waiting[found.operable[waiting]]
        injection = found.x[waiting] @ offers.into.T - hours.load[waiting]
        strain = np.zeros((len(left), len(waiting)))
        for k, after in enumerate(left if len(waiting) else ()):
            poll()
            strain[k] = after.strain(injection)
        waiting, worst = waiting[(strain > ROUNDING_MW).any(axis=0)], strain.max(axis=1, initial=0)
        if not len(waiting):
            return found
        for k in sorted(np.argsort(-worst)[:_NETWORKS_A_ROUND].tolist(), reverse=True):
            if worst[k] > ROUNDING_MW:
                lp.withstand(left.pop(k).network)
