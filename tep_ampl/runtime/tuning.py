"""The thresholds by which the search shares its time. No proof rests on any of them.

They travel with a run's options, to every worker. `search/strategy.py` has each step's own share.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Gaps, in circuits of the best plan's mean cost. Under each one...
    easy_gap: float = 3.5  # branching is tried at once
    provable_gap: float = 6.0  # the hull model gets the proof, and no long search pays
    close_gap: float = 1.0  # tightening is no longer worth it
    near_gap: float = 3.0  # a round of branching may outlast its time
    subproblem_gap: float = 0.3  # a subproblem goes to the solver

    few_choices: int = 100  # of corridors: with fewer, the hull model is branched on at once
    routes_share: float = 1 / 3  # of the best plan's cost on new routes: their model then pays

    # The race between the focused model and the hull model.
    trial_seconds: float = 4.0
    trial_share: float = 0.1  # of the time left, at most
    handicap: float = 2.0  # times the other's gap, that the hull may have: it gains as it goes
    catching_up: float = 3.0  # times the trial, that the hull then has to get ahead

    # A round of branching whose plans fail a condition that it doesn't hold goes on for...
    first_round_seconds: float = 2.0
    round_share: float = 0.25  # of the seconds so far, if that is more
    rounds_before_holding: int = 5  # that a condition fails plans, before it joins the model
    few_corridors: int = 75  # in all the copies: with fewer, it joins at once

    # A subproblem of the route model is halved if it would take longer than its size.
    least_subproblem_seconds: float = 8.0
    most_subproblem_seconds: float = 600.0

    # Corridors in a copy of the grid for each hour: with more, Benders' cuts stand for the hours.
    most_priced_corridors: int = 100

    # With no time limit, the verified search has so many seconds, or times the solver's.
    verifying_seconds: float = 30.0
    verifying_multiple: float = 10.0

    # The search for plans.
    task_seconds: float = 2.5  # more on a large grid, or if the first plan was slow
    stale_seconds: float = 100.0  # of annealing with no gain, before it restarts
    most_annealed: int = 1_000  # corridors: the PTDF is dense, and no step of it can be cut short
    first_outage_places: int = 6  # in a preventive dive's LP; they double whenever too few
