"""Every model under outages, scenarios and stages, against brute force.

TEP_TEST_GRIDS=300 with --long widens the sweeps.
"""

import re
from dataclasses import replace
from itertools import pairwise

import ampl_stand_in
import numpy as np
import pytest
from conditions import (
    all_schedules,
    best_schedule,
    brute_force,
    present_cost,
    random_problem,
    works,
)
from glpk_alone import glpk_optimum
from method_checks import allows, seeds
from runs import one_core

from tep_ampl import Bus, Case, Corridor, InputError, read_case, solve, write_case
from tep_ampl.answers.criteria import Criteria
from tep_ampl.cli import main
from tep_ampl.engines.matrix import translate
from tep_ampl.methods.angular_cuts import FORMS, cuts_in_conditions
from tep_ampl.models.formulations import FORMULATIONS
from tep_ampl.models.stack import Stack
from tep_ampl.models.stacked_model import StackedModel
from tep_ampl.network.extras import Commitment, ScenarioRow
from tep_ampl.planner import Planner
from tep_ampl.request import SolveRequest
from tep_ampl.runtime.resources import MODEL_FILES

EXACT = [name for name, model in FORMULATIONS.items() if model.exact]
RELAXED = [name for name in FORMULATIONS if name not in EXACT]
TAKING_CUTS = ("dc", "disjunctive", "reduced", "cycles")
KINDS = (
    "outages stages", "preventive scenarios", "outages scenarios stages", "scenarios stages",
    "outages", "preventive stages", "stages",
)  # fmt: skip
# The guiding relaxations take seconds for each stage, so the quick seed has one stage.
SEEDS_WITH_GUIDES = seeds([4], 14)


def drawn(seed):
    """A problem of each kind in turn. Some have a real grid's equipment, or a committed circuit."""
    kind = dict.fromkeys(KINDS[seed % len(KINDS)].split(), True)
    problem = random_problem(seed, extras=seed % 2 == 1, **kind)
    return committing(problem, seed) if seed % 5 in (1, 3) else problem


def committing(problem, seed):
    corridor = [c for c in problem.case.corridors if c.max_new][seed % 4]
    return problem.with_case(replace(problem.case, commitments=(Commitment(corridor.id, 1),)))


def criteria(problem):
    conditions, options = problem.conditions, {}
    if conditions.outages:
        options["outages"] = [problem.case.corridors[c].id for c in conditions.outages]
        options |= {name: getattr(conditions, name) for name in ("emergency_rating", "preventive")}
    if problem.stages > 1:
        options["discount_rate"] = problem.objective.discount_rate
    return options


def solved(problem, model, **options):
    return solve(problem.case, model=model, threads=1, **criteria(problem), **options)


def assert_optimum(result, cost, context=None):
    expected = ("infeasible", None) if cost is None else ("optimal", pytest.approx(cost))
    assert (result.status, result.cost) == expected, (context, result.notes)


@pytest.fixture(scope="module")
def everything():
    """The first seeded grid on which the stages, the scenarios and the outages all cost money."""
    for seed in range(100):
        problem = random_problem(seed, outages=True, scenarios=True, stages=True)
        case = problem.case
        whole = problem.of(case)
        secure = replace(whole.conditions, outages=tuple(range(len(case.corridors))))
        optimum = brute_force(secure := replace(whole, conditions=secure))
        if optimum and optimum != round(optimum) and optimum > brute_force(whole):
            return secure
    raise AssertionError("no such grid")


@pytest.mark.parametrize("seed", seeds([2], 28))
def test_exact_models_give_the_optimum_and_relaxations_no_more(seed):
    best = brute_force(problem := drawn(seed))
    for model in EXACT:
        assert_optimum(solved(problem, model), best, model)
    assert_optimum(solved(problem, "cycles", cycles_base="improved-hybrid"), best)
    if best is None:
        return
    bound = {model: solved(problem, model).bound for model in RELAXED}
    for weaker, stronger in pairwise(["transport", "hybrid", "improved-hybrid"]):
        assert bound[weaker] <= bound[stronger] + 1e-6
    assert bound["disjunctive-transport"] == pytest.approx(bound["transport"])
    assert bound["disjunctive-hybrid"] == pytest.approx(bound["hybrid"])
    assert max(bound.values()) <= best + 1e-6


@pytest.mark.parametrize("seed", seeds([2], 28))
def test_with_all_their_cuts_the_linked_models_allow_just_the_schedules_that_work(seed):
    # A solve would hide a model that is too loose, and a cut that only excludes dearer plans.
    problem, rng = drawn(seed), np.random.default_rng(seed)
    problem = problem.with_case(replace(problem.case, commitments=()))
    directions = rng.choice([-1, 1], (problem.stages, len(problem.case.corridors))).tolist()
    cuts = [
        cut
        for form in FORMS
        for cut in cuts_in_conditions(problem, directions, "all", form, one_core())
    ]
    schedules = all_schedules(problem)
    sample = [schedules[s] for s in rng.permutation(len(schedules))[:40]]
    for name in "reduced", "disjunctive":
        model = StackedModel(FORMULATIONS[name], Stack.whole(problem), cuts)
        matrix = translate(model.instance())
        for schedule in sample:
            start = model.start(sum(schedule, ()))
            assert allows(matrix, start) == works(problem, schedule), (name, schedule)


@pytest.mark.parametrize("seed", SEEDS_WITH_GUIDES)
def test_cuts_keep_the_optimum(seed):
    best = brute_force(problem := drawn(seed))
    for turn, model in enumerate(TAKING_CUTS, seed):
        counts = ("all", "3,3,3,3", "all")[turn % 3]
        options = {"cuts": counts, "cut_form": FORMS[turn // 4 % 2], "cut_guides": "low-effort"}
        assert_optimum(solved(problem, model, **options), best, model)


@pytest.mark.parametrize("seed", SEEDS_WITH_GUIDES)
def test_generated_limits_give_the_optimum_within_them(seed):
    problem = drawn(seed)
    model, cuts = TAKING_CUTS[seed % 4], ("all", None)[seed // 4 % 2]
    asked = Criteria(**criteria(problem))
    request = SolveRequest(model, f"opc{1 + seed % 3}", cuts, criteria=asked)
    result = Planner(problem.case, request, one_core()).solve()
    limits = result.case.grid.max_new
    assert (limits <= problem.case.grid.max_new).all()
    assert_optimum(result, brute_force(problem.with_case(problem.case.with_max_new(limits))))
    assert (result.cost is None) == (brute_force(problem) is None)


@pytest.mark.parametrize("model", FORMULATIONS)
def test_one_scenario_takes_the_place_of_the_buses_own_load(model):
    line = Corridor("1", "a", "b", 0.1, 0, 50, 10, 3)
    rows = (ScenarioRow("high", 2030, "b", 100, None, None),)
    case = Case((Bus("a", 0, 200), Bus("b", 10, 0)), (line,), scenarios=rows)
    assert solve(case, model=model, threads=1).cost == pytest.approx(20, abs=1e-3)
    assert solve(case, model=model, threads=1, stage_factors=[0.5]).cost == pytest.approx(10, 1e-4)


@pytest.mark.parametrize(
    "model",
    ["reduced", *(pytest.param(m, marks=pytest.mark.long) for m in EXACT if m != "reduced")],
)
def test_the_ampl_engine_and_scip_read_the_same_files(monkeypatch, everything, model):
    journal = ampl_stand_in.install(monkeypatch)
    for where in {"engine": "ampl"}, {"solver": "scip"}:
        assert_optimum(solved(everything, model, **where), brute_force(everything))
    assert journal.solves or model == "dc"  # whose covers may leave nothing to branch on


def exported(folder, problem, model, *flags):
    """The .mod, .dat and .run of `tep export`."""
    write_case(problem.case, "grid.dat")
    for name, value in criteria(problem).items():
        if name == "outages":
            (folder / "outages.csv").write_text("\n".join(["corridor", *value]))
            value = "outages.csv"
        if name != "preventive":
            flags += (f"--{name.replace('_', '-')}={value}",)
        elif value:
            flags += ("--preventive",)
    assert main(["export", "grid.dat", "out", "--model", model, "--threads=1", *flags]) == 0
    stem = model.removesuffix(".mod")
    return [next(folder.glob(f"out/grid-{stem}.{end}")) for end in ("mod", "dat", "run")]


def run_in_glpk(folder, problem, text, data, script):
    """The optimum, and the schedule that the script prints."""
    prints = "printf" + script.read_text().partition("printf")[2]
    whole, output = folder / "whole.mod", folder / "printed.txt"
    whole.write_text(f"{text.read_text().rpartition('end;')[0]}solve;\n{prints}end;\n")
    if (optimum := glpk_optimum(whole, data, output=output)) is None:
        return None, None
    schedule = np.zeros((problem.stages, len(problem.case.corridors)))
    for stage, corridor, *_, added in map(str.split, output.read_text().splitlines()[1:]):
        schedule[int(stage) - 1, int(corridor) - 1] = float(added)
    return optimum, schedule


def run_in_the_ampl_stand_in(text, data, script):
    """The optimum, under the script's options."""
    ampl = ampl_stand_in.StandIn()
    ampl.read(str(text))
    ampl.read_data(str(data))
    for name, value in re.findall(r"^option (\w+) '?([^';]*)", script.read_text(), re.MULTILINE):
        ampl.set_option(name, value)
    ampl.solve(solver=ampl.get_option("solver"))
    return ampl.get_value("_obj[1]") if ampl.solve_result_num == 0 else None


def assert_export_agrees(folder, problem, model, *flags):
    files, result = exported(folder, problem, model, *flags), solved(problem, model)
    assert run_in_the_ampl_stand_in(*files) == pytest.approx(result.cost, abs=1e-4), model
    if model == "nonlinear":  # which GLPK can't read
        return
    optimum, schedule = run_in_glpk(folder, problem, *files)
    assert optimum == pytest.approx(result.cost, abs=1e-4), model
    if optimum is not None:
        assert present_cost(problem, schedule) == pytest.approx(optimum, rel=1e-3), model
        assert (schedule >= problem.case.min_new).all(), model
        if model in EXACT and model != "cycles":
            assert works(problem, tuple(map(tuple, schedule.astype(int).tolist()))), model


@pytest.mark.parametrize("committed", [pytest.param(False, marks=pytest.mark.long), True])
@pytest.mark.parametrize("model", FORMULATIONS)
def test_an_export_gives_the_same_cost_and_prints_its_schedule(
    folder, everything, model, committed
):
    assert_export_agrees(folder, committing(everything, 0) if committed else everything, model)
    assert "# 2025, scenario" in next(folder.glob("out/*.dat")).read_text()


@pytest.mark.parametrize("seed", SEEDS_WITH_GUIDES)
def test_exports_with_cuts_keep_the_optimum(folder, seed):
    if brute_force(problem := drawn(seed)) is not None:
        for model in TAKING_CUTS:
            assert_export_agrees(folder, problem, model, "--cuts=all", "--cut-guides=low-effort")


def own(folder, text):
    (folder / "mine.mod").write_text(text)
    return "mine.mod"


def cheapest(problem, allowed):
    schedules = (s for s in all_schedules(problem) if allowed(np.array(s)) and works(problem, s))
    return next((present_cost(problem, schedule) for schedule in schedules), None)


@pytest.mark.parametrize("base", ["nonlinear", "reduced", "disjunctive"])
@pytest.mark.parametrize("seed", seeds([7], 14))
def test_an_own_file_is_linked_and_can_set_a_budget_by_stage(folder, seed, base):
    problem = random_problem(seed, outages=seed % 3 < 2, stages=True)
    best, prices = brute_force(problem), [c.cost for c in problem.case.corridors]
    result = solved(problem, own(folder, f"include {base}.mod;"))
    assert_optimum(result, best)
    assert best is None or any("counts every copy" in note for note in result.notes)

    # Just too little for the optimum's dearest later stage.
    budget = max([1, *np.diff(np.dot(best_schedule(problem), prices))]) - 1 if best else 0
    added = "sum {k in 1..option_count[c]} circuits[c,k] * Build[c,k]"
    if base == "nonlinear":
        added = "Added[c]"
    text = f"""include {base}.mod; include conditions/copies.mod;
        subject to Budget {{t in 2..stage_count}}:
            sum {{r in ROUTES, u in t-1..t, c in copy[u,r]..copy[u,r]}} (if u = t then 1 else -1)
            * undiscounted_cost[c] * ({added}) <= {budget};"""
    within = cheapest(problem, lambda schedule: (np.diff(schedule @ prices) <= budget).all())
    result = solved(problem, own(folder, text))
    assert_optimum(result, within)
    assert not any("counts every copy" in note for note in result.notes)


def test_an_own_row_over_all_corridors_binds_in_every_condition(folder, everything):
    def without(x_pu):
        row = f"subject to No {{(c,k) in OPTIONS: reactance[c] = {x_pu}}}: Build[c,k] = 0;"
        return solved(everything, own(folder, f"include reduced.mod; {row}"))

    costs = set()
    for c, corridor in enumerate(everything.case.corridors):
        costs.add(expected := cheapest(everything, lambda s, c=c: not s[:, c].any()))
        assert_optimum(without(corridor.x_pu), expected)
    assert len(costs) > 1


def test_circuits_in_no_order_cannot_dodge_their_outage(folder):
    case = Case((Bus("a", 0, 50), Bus("b", 50, 0)), (Corridor("1", "a", "b", 0.1, 0, 50, 10, 3),))
    text = re.sub(".*build_order.*", "", (MODEL_FILES / "disjunctive-transport.mod").read_text())
    assert solve(case, model=own(folder, text), outages="all").cost == 20


@pytest.mark.parametrize("base", ["transport", "reduced", "disjunctive"])
def test_an_export_under_conditions_serves_as_an_own_file(folder, everything, base):
    text = exported(folder, everything, base)[0]
    assert_optimum(solved(everything, text), solved(everything, base).cost)
    assert solve("garver6", model=text).cost == 110
    assert_export_agrees(folder, everything, own(folder, f"include {base}.mod;"))


def test_a_name_that_the_links_need_is_refused_only_under_conditions(folder):
    model = own(folder, "include transport.mod; set CONDITIONS := 1..2; param stage := 1;")
    assert solve("garver6", model=model).cost == 110
    with pytest.raises(InputError, match=r"mine\.mod: it declares CONDITIONS and stage, .*Rename"):
        solve("garver6", model=model, outages="all")


def test_an_own_network_that_lacks_what_the_links_read_is_named(folder):
    network = (MODEL_FILES / "network.mod").read_text().partition("# The DC check forgives")[0]
    model = own(folder, f"{network} include parts/integer_investment.mod;")
    with pytest.raises(InputError, match=r"mine\.mod: it doesn't declare .*SHEDDING.*network\.mod"):
        solve("garver6", model=model, outages="all")


def test_a_relaxation_under_conditions_says_that_it_kept_no_checkpoint(folder, everything):
    result = solved(everything, "transport", checkpoint="run.json", focus="bound")
    assert result.status == "optimal" and not (folder / "run.json").exists()
    assert any("used no checkpoint and no focus" in note for note in result.notes)


def test_one_model_of_all_conditions_has_a_limit():
    case = read_case("garver6")
    rows = tuple(ScenarioRow(str(s), None, "1", 80, None, None) for s in range(420))
    with pytest.raises(InputError, match="all 6,720 conditions would have 100,800 corridors"):
        solve(replace(case, scenarios=rows), model="disjunctive", outages="all")
