"""The loop that takes the steps of a table, under a clock that only the steps move."""

from math import inf

import pytest
from problems import GARVER, GARVER_BEST

from tep_ampl import SolverError
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run, RunOptions
from tep_ampl.search.bounds.incumbent import Incumbent
from tep_ampl.search.scheduler import Budget, Step, run_steps


class Driven:
    """It notes the time and the patience that each of its steps is given."""

    def __init__(self, limit=100.0, case=GARVER):
        self.now, self.given = 0.0, {}
        self.run = Run(RunOptions(limit), clock=lambda: self.now)
        self.incumbent = Incumbent(Problem.of(case), self.run)

    def step(self, name, takes=0.0, then=lambda: None, when=lambda _: True, **budgets):
        def action(subject, run, patience):
            assert subject is self
            self.given[name] = run.remaining, patience
            self.now += min(takes, run.remaining)
            then()

        return Step(name, action, when, **budgets)

    def take(self, *steps):
        run_steps(steps, self, self.incumbent)
        return {name: seconds for name, (seconds, _) in self.given.items()}


def test_a_share_is_of_the_time_that_earlier_steps_have_left():
    d = Driven()
    greedy, quick = d.step("greedy", inf, time=Budget(0.2)), d.step("quick", 10, time=Budget(0.5))
    assert d.take(greedy, quick, d.step("last")) == {"greedy": 20, "quick": 40, "last": 70}


@pytest.mark.parametrize(
    ("limit", "budget", "seconds"),
    [
        (100, Budget(0.5, cap=4), 4),
        (6, Budget(0.5, cap=4), 3),
        (100, Budget(0.5, without_limit=7), 50),
        (inf, Budget(0.5), inf),
        (inf, Budget(0.5, cap=4), 4),
        (inf, Budget(0.5, without_limit=7), 7),
        (inf, Budget(0.5, cap=4, without_limit=7), 4),
    ],
)
def test_time_and_patience_keep_to_their_caps(limit, budget, seconds):
    d = Driven(limit)
    d.take(d.step("timed", time=budget), d.step("patient", patience=budget))
    assert d.given == {"timed": (seconds, inf), "patient": (limit, seconds)}


def test_patience_is_a_share_of_the_runs_time_and_not_of_the_steps():
    d = Driven()
    d.take(d.step("first", 20), d.step("second", time=Budget(0.5), patience=Budget(0.1)))
    assert d.given["second"] == (40, 8)


def test_a_step_is_asked_about_when_its_turn_comes():
    d = Driven()

    def has_plan(subject):
        return subject.incumbent.plan

    finding = d.step("finding", then=lambda: d.incumbent.improve(GARVER_BEST))
    taken = d.take(d.step("early", when=has_plan), finding, d.step("late", when=has_plan))
    assert list(taken) == ["finding", "late"]


@pytest.mark.parametrize(("bound", "goes_on"), [(110, False), (109, True)])
def test_a_proof_ends_the_table(bound, goes_on):
    d = Driven()
    d.incumbent.improve(GARVER_BEST)
    bounding = d.step("bounding", then=lambda: d.incumbent.set_bound("a test", bound))
    assert ("next" in d.take(bounding, d.step("next"))) == goes_on


def test_the_time_limit_or_an_interrupt_ends_the_table():
    d = Driven()
    assert list(d.take(d.step("all the time", inf), d.step("next"))) == ["all the time"]
    d = Driven()
    assert list(d.take(d.step("stopped", then=d.run.interrupt), d.step("next"))) == ["stopped"]


@pytest.mark.parametrize("error", [SolverError("no licence"), MemoryError("no licence")])
def test_a_step_that_breaks_down_is_noted_and_costs_no_plan(error):
    d = Driven()

    def find_and_fail():
        d.incumbent.improve(GARVER_BEST)
        raise error

    assert d.take(d.step("A solve", 30, find_and_fail), d.step("next"))["next"] == 70
    assert d.incumbent.cost == 110
    assert d.incumbent.notes == ["A solve failed, and the run went on without it: no licence."]


def test_a_fault_of_our_own_is_not_hidden():
    d = Driven()
    with pytest.raises(ZeroDivisionError):
        d.take(d.step("faulty", then=lambda: 1 / 0))
