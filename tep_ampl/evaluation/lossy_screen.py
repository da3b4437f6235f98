"""The screen in a grid with losses, which change with the flows after an outage.

The generators of each island share that change by their room. The flows follow from it, and the
losses from them, until nothing moves:

    f' = LODF(f + PTDF·(Δgeneration − Δloss / 2 at each end)),   loss = left·loss_factor·f'².
"""

import numpy as np

from tep_ampl.evaluation.check_lp import matrix_of
from tep_ampl.evaluation.outage_screen import Block, OutageScreen, Screened

_MOST_ROUNDS = 15  # each gains about the share of a flow that is lost
_SETTLED_MW = 1e-6


def after_with_losses(
    screen: OutageScreen, block: Block, flow: np.ndarray, up: np.ndarray, down: np.ndarray
) -> tuple[Screened, np.ndarray]:
    """`screen.after` of a flow with true losses, and the change in generation, (outages, buses).

    `up` and `down` are the MW by which each bus's generation can rise and fall.
    """
    network, outages = screen.network, screen.outages
    (tail, head), line, island = network.ends, np.arange(len(flow)), network.island
    halves = matrix_of([(tail, line, 0.5), (head, line, 0.5)], len(island), len(line))
    in_island = matrix_of([(island, np.arange(len(island)), 1)], island.max() + 1, len(island))
    left = np.ones((len(block.lost), len(line)))
    rows = np.arange(len(left))[:, None]
    np.subtract.at(left, (rows, outages.lines[block.lost]), outages.share[block.lost])

    def more_loss(flows: np.ndarray) -> np.ndarray:
        """(buses, outages). No flow that matters is near the clip, which stops an overflow."""
        return halves @ (network.loss_factor * (left * flows.clip(-1e9, 1e9) ** 2 - flow**2)).T

    first = after = screen.after(block, flow)
    drawn = more_loss(after.flows)
    for _ in range(_MOST_ROUNDS):
        total = (in_island @ drawn)[island]
        room = np.where(total > 0, up[:, None], down[:, None])
        in_all = (in_island @ room)[island]
        change = total * room / np.where(in_all > 0, in_all, 1)
        moved, error = screen.response(change - drawn)
        after = screen.after(block, flow + moved.T)
        drawn, before = more_loss(after.flows), drawn
        error = error + abs(drawn - before).sum(axis=0)
        unfit = after.doubtful | (abs(total) > in_all).any(axis=0)
        if (error[~unfit] <= _SETTLED_MW).all():
            break
    doubtful = unfit | ~(error <= _SETTLED_MW)
    overload = np.where(doubtful, first.overload, after.overload)
    return after._replace(doubtful=doubtful, overload=overload), change.T
