"""A split proof that is forced on a small case."""

import pytest
from runs import one_core

from tep_ampl import read_case
from tep_ampl.runtime.workers import Workers
from tep_ampl.search.bounds.hull import Hull
from tep_ampl.search.split import begin_parts, prove_parts
from tep_ampl.search.state import SearchState

GARVER, GARVER_OPTIMUM = read_case("garver6"), 110
both_models = pytest.mark.parametrize("by_routes", [True, False])


def begun(case, plan, by_routes, **options):
    known = SearchState(Hull(case), one_core(**options))
    known.offer(plan)
    begin_parts(known, by_routes)
    return known


def garver(by_routes, **options):
    return begun(GARVER, tuple(min(c.max_new, 2) for c in GARVER.corridors), by_routes, **options)


def go_on(known, workers=None):
    prove_parts(known, workers or Workers(known.run), lambda *_: False)
    return known
