"""The parts of a split proof, and the work that they are expected to take.

A part is solved with a *target*: a limit on the cost, under which the solver shows that it has no
plan. That is far quicker than to reach the same bound in a tree that is open to dearer plans. The
work grows about exponentially with the target:

    work(target) = seconds · 2^((target − bound) / doubling)
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.problem import Problem
from tep_ampl.problem.allowed import PlanBounds
from tep_ampl.search.bounds.routes import has_dead_end
from tep_ampl.tolerance import refutes

_MOST_DOUBLINGS = 200  # so that no forecast overflows


@dataclass(eq=False)
class Subproblem:
    limits: PlanBounds
    bound: float  # for its plans that have no dead end
    seconds: float  # of CPU time, that it took to prove this bound, or would take
    solver: str = ""  # that proved the bound, with its version

    @classmethod
    def from_json(cls, content: dict[str, Any], max_new: np.ndarray) -> "Subproblem":
        limits = PlanBounds(np.zeros_like(max_new), max_new.copy())
        for c, least, most in content["limits"]:
            limits.least[c], limits.most[c] = least, most
        return cls(limits, content["bound"], content["seconds"], str(content.get("solver", "")))

    def to_json(self, max_new: np.ndarray) -> dict[str, Any]:
        least, most = self.limits
        changed = np.flatnonzero(most - least < max_new)
        limits = np.column_stack([changed, least[changed], most[changed]]).tolist()
        solver = {"solver": self.solver} if self.solver else {}
        return {"limits": limits, "bound": self.bound, "seconds": self.seconds} | solver

    def raise_bound(self, bound: float, solver: str) -> None:
        if bound > self.bound:
            self.bound, self.solver = bound, solver

    def work(self, target: float, doubling: float) -> float:
        return self.seconds * 2 ** min((target - self.bound) / doubling, _MOST_DOUBLINGS)


@dataclass
class Subproblems:
    """The open ones hold every plan that is cheaper than the best one and has no dead end.

    With the closed ones they tile the allowed plans, unless a checkpoint of version 2 lost some.
    """

    open: list[Subproblem]  # replaced and never changed, since another thread may be saving it
    by_routes: bool  # they are solved with the route model, or else with the hull
    doubling: float  # the rise in the target that doubles the work
    level: float = 0.0  # by routes: the target that they are all being raised to
    spent: float = 0.0  # seconds, on all workers and in all runs
    # Three sums over the tasks that were measured: Σ weight, Σ weight·rise and Σ seconds.
    sample: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    closed: list[Subproblem] = field(default_factory=list)  # kept so that the proof can be audited

    @property
    def bound(self) -> float:
        return min((part.bound for part in self.open), default=np.inf)

    def admit(self, problem: Problem, plan: Plan) -> bool:
        """False if this plan, which works and is the cheapest yet, shows that a part was wrong."""
        left = (p for p in self.open if not refutes(problem.investment(plan), p.bound))
        return has_dead_end(problem, plan) or any(part.limits.contains(plan) for part in left)

    def below(self, target: float) -> list[Subproblem]:
        return [part for part in self.open if part.bound < target]

    def close(self, leaves_no_room: Callable[[float], bool]) -> None:
        done = [part for part in self.open if leaves_no_room(part.bound)]
        self.open, self.closed = [p for p in self.open if p not in done], [*self.closed, *done]

    def replace(self, part: Subproblem, *others: Subproblem) -> None:
        self.open = [*(kept for kept in self.open if kept is not part), *others]
