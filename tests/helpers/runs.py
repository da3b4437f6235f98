"""Runs that start no workers, searches by a table of one's own, and the seeds of a sweep."""

import pytest

from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.runtime.tuning import Tuning
from tep_ampl.runtime.workers import Workers
from tep_ampl.search import actions
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.outcome import outcome_of
from tep_ampl.search.scheduler import Step, run_steps
from tep_ampl.search.situation import Situation
from tep_ampl.search.state import SearchState


def one_core(**options):
    return Run(RunOptions(threads=1, **options))


def new_state(problem, model="dc", **options):
    return SearchState(Hull.of(problem, model), one_core(**options))


def by_steps(problem, run, *work, model="dc"):
    """The result of these actions of the search, each of them with all the time that it wants."""
    state = SearchState(Hull.of(problem, model), run)
    with Workers(run) as workers:
        now = Situation(state, workers)
        run_steps([Step(action.__name__, action, lambda _: True) for action in work], now, state)
    return outcome_of(state, model, now.answers)


def by_tightening(problem, model="dc", **options):
    """A small case is otherwise solved before any bound is tightened."""
    run = one_core(tuning=Tuning(close_gap=-1), **options)
    work = actions.find_first_plan, actions.add_first_mir_cuts, actions.tighten
    return by_steps(problem, run, *work, actions.branch_on_hull, model=model)


def each_seed(quick, long, first=0):
    """Parametrise `seed` over so many seeds, and over `long` in all with --long."""
    marks = [()] * quick + [pytest.mark.long] * (long - quick)
    seeds = [pytest.param(seed, marks=mark) for seed, mark in enumerate(marks, first)]
    return pytest.mark.parametrize("seed", seeds)
