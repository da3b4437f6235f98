"""Constraint generation: solve a relaxation, add the rows that its plans break, and repeat.

Every round's model is a relaxation, so its bound is valid. The rows may be voltage laws, cycles,
covers, or a copy of the grid for a further condition.
"""

from dataclasses import replace
from typing import Protocol

from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.runtime.run import Run
from tep_ampl.search.bounds.incumbent import Ledger
from tep_ampl.tolerance import closes


class MasterProblem(Protocol):
    def solve(self, run: Run) -> SolverAnswer:
        """One round. It gives the incumbent each plan that works."""

    def add_rows(self, run: Run, answer: SolverAnswer) -> bool:
        """Rule out the last round's failing plans. False if another round would gain nothing."""


def solve_in_rounds(ledger: Ledger, run: Run, master: MasterProblem) -> SolverAnswer:
    """The last round's answer, with the best bound and the effort of them all."""
    total = SolverAnswer("no_solution")
    while not run.stopped:
        answer = master.solve(run)
        bound = max(answer.bound, total.bound)
        total = replace(answer, bound=bound, effort=total.effort + answer.effort)
        proven = ledger.leaves_no_room(bound) or closes(ledger.cost, bound, run.options.gap)
        if proven or run.stopped or not master.add_rows(run, answer):
            break
        total = replace(total, status="feasible")
        run.report(bound=bound)
    return total
