"""Which condition needs each circuit, against a separate LP."""

import pytest
from conditions import best_schedule, least_loss, random_conditions, two_suppliers

from tep_ampl.answers.needs import Need, needs
from tep_ampl.evaluation.evaluate import evaluate
from tep_ampl.runtime.run import Run


@pytest.mark.parametrize("seed", [2, 3, 5, 7, 9])
def test_each_need_is_the_worst_condition_with_the_circuit_postponed(seed):
    conditions = random_conditions(seed, outages=True, stages=True)
    schedule = best_schedule(conditions)
    found, binding = needs(evaluate(conditions, schedule), Run()), set()
    assert {row.corridor for row in found.rows} == {c for c, n in enumerate(schedule[-1]) if n}
    for row in found.rows:
        plan = [n - (c == row.corridor) for c, n in enumerate(schedule[row.stage])]
        met = conditions.under((plan,) * len(schedule))
        losses = {
            q: least_loss(conditions, q.snapshot, plan, [q.lost])
            for q in met
            if conditions.stage_of(q) == row.stage
        }
        binding |= {q for q, mw in losses.items() if mw > 1e-4}
        worst = losses[row.verdict.condition] if row.verdict else 0
        assert row.checked
        assert worst == pytest.approx(max(losses.values()), abs=1e-5)
    assert found.binding == binding


def test_a_spare_circuit_has_no_need_and_a_stopped_run_checks_none():
    check = evaluate(two_suppliers(False), ((1, 0),))
    assert needs(check, Run()).rows == [Need(0, 0, True, None)]
    (run := Run()).interrupt()
    assert needs(check, run).rows == [Need(0, 0, False, None)]
