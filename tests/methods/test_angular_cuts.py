import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from method_checks import admits, seeds, solved_grid

from tep_ampl.errors import InputError
from tep_ampl.formats import read_case
from tep_ampl.methods.angular_cuts import (
    FORMS,
    count_cuts,
    cut_through,
    directed_paths,
    generate_cuts,
    parse_counts,
)
from tep_ampl.methods.direct import solve_model
from tep_ampl.methods.low_effort import low_effort
from tep_ampl.methods.relaxations import relax
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run

SEEDS = range(12)
CONFIGURATIONS = ["3,3,0,0", "0,0,3,3", "3,0,3,0", "0,3,0,3", "all"]


def downhill(case, seed):
    """Directions on every corridor: they give far more cuts than the agreed ones."""
    rng = random.Random(seed)
    height = {bus.label: rng.random() for bus in case.buses}
    return [1 if height[c.from_bus] > height[c.to_bus] else -1 for c in case.corridors]


@pytest.mark.parametrize("seed", seeds(range(3), 12))
def test_no_cut_excludes_a_feasible_plan(seed):
    case, feasible = solved_grid(seed)
    cuts = [
        cut
        for form in FORMS
        for draw in range(4)
        for cut in generate_cuts(case, downhill(case, draw), "all", form)
    ]
    assert cuts
    assert all(admits(check, cuts) for check in feasible)


@pytest.mark.parametrize("form", FORMS)
def test_cuts_without_their_big_m_would_exclude_feasible_plans(form):
    assert not all(
        admits(check, [replace(cut, big_m=0) for cut in cuts])
        for case, feasible in map(solved_grid, SEEDS)
        for cuts in (generate_cuts(case, downhill(case, n), "all", form) for n in range(4))
        for check in feasible
    )


@pytest.mark.parametrize("seed", seeds(range(3), 12))
def test_every_configuration_gives_the_brute_force_optimum(seed):
    case, feasible = solved_grid(seed)
    agreed = relax(case, Run()).directions
    trials = [*((agreed, counts) for counts in CONFIGURATIONS), (downhill(case, seed), "all")]
    drawn = {tuple(generate_cuts(case, *trial, form, seed)) for trial in trials for form in FORMS}
    for cuts in drawn:
        outcome = solve_model(
            Problem.of(case), ("reduced", "disjunctive")[seed // 2 % 2], Run(), cuts
        )
        assert outcome.status == ("optimal" if feasible else "infeasible")
        assert outcome.cost == (feasible[0].cost if feasible else None)


@pytest.mark.parametrize("form", FORMS)
def test_counts_cap_each_type_and_the_seed_fixes_the_draw(form):
    case = read_case("bnn87")
    directions = downhill(case, 0)
    cuts = generate_cuts(case, directions, "1,2,0,4", form, seed=1)
    assert Counter(cut.kind for cut in cuts) == {"type 1": 1, "type 2": 2, "type 4": 4}
    assert cuts == generate_cuts(case, directions, (1, 2, 0, 4), form, seed=1)
    assert cuts != generate_cuts(case, directions, (1, 2, 0, 4), form, seed=2)


def test_paths_follow_the_directions_within_their_caps():
    case = read_case("south46")
    directions = downhill(case, 0)
    found = directed_paths(case.grid, directions, max_length=2, max_paths=1000)
    assert {len(path) for path in found} == {1, 2}
    assert all(directions[c] == sign for path in found for c, sign in path)
    senders = {c[1] if d > 0 else c[2] for c, d in zip(case.corridors, directions, strict=True)}
    assert len(directed_paths(case.grid, directions, max_length=9, max_paths=1)) == len(senders)


def test_a_path_of_maximum_length_gives_one_cut_and_its_tails_none():
    case = read_case("south46")
    way = {"1-2": -1, "1-7": 1, "7-8": 1}
    (cut,) = generate_cuts(case, [way.get(c.ends, 0) for c in case.corridors], "all", "angle")
    assert cut == cut_through(case, [2, 1, 7, 8])  # the first of Table 9


def test_parallel_circuits_give_the_cut_of_table_1():
    case = read_case("bnn87")
    cuts = generate_cuts(case, [0] * len(case.corridors), "all")
    (cut,) = (cut for cut in cuts if "20-21" in cut.text)
    assert (cut.kind, cut.limit) == ("parallel circuits", pytest.approx(0.17544))
    assert case.corridors[cut.drops[0][0]].x_pu == 0.0715


def test_a_loop_gives_the_fourth_cut_of_table_9():
    case = read_case("south46")
    directions = [int(c.ends in ("24-33", "33-34", "24-34")) for c in case.corridors]
    (loop,) = (cut for cut in generate_cuts(case, directions, "all") if cut.kind == "loop")
    printed = cut_through(case, [24, 33, 34], [24, 34], "flow", two_sided=False)
    assert loop == replace(printed, kind="loop")


def test_a_cut_over_expansion_corridors_is_switched_by_them():
    case = read_case("bnn87")
    cut = cut_through(case, [4, 81, 75, 73, 74], two_sided=False)
    assert (cut.kind, len(cut.switches)) == ("type 3", 4)
    assert cut.big_m > 0


def test_via_picks_among_parallel_corridors():
    case = read_case("bnn87")
    for c, corridor in enumerate(case.corridors):
        if corridor.ends == "26-27":
            assert cut_through(case, [27, 26], form="flow", via=[corridor.id]).drops == ((c, -1),)


def test_paths_with_different_ends_or_an_unknown_form_are_refused():
    case = read_case("south46")
    with pytest.raises(InputError, match="same bus"):
        cut_through(case, [24, 33, 34], [34, 24])
    with pytest.raises(InputError, match="flow or angle"):
        cut_through(case, [24, 33], form="power")


def test_counts_are_parsed():
    assert parse_counts("3, 3,0,0") == (3, 3, 0, 0)
    assert parse_counts("ALL") is None


@pytest.mark.parametrize("text", ["", "3,3", "3,3,0,-1", "1,1,1,1,1", "1.5,0,0,0", "some"])
def test_bad_counts_are_refused(text):
    with pytest.raises(InputError, match="3,3,0,0"):
        parse_counts(text)


def test_the_count_of_cuts_is_that_of_all_the_cuts_generated():
    case = read_case("south46")
    directions = np.sign(low_effort(case).flow).astype(int).tolist()
    counts = count_cuts(case, directions)
    assert counts == Counter(cut.kind for cut in generate_cuts(case, directions, "all"))
    assert counts["type 4"] > 0
