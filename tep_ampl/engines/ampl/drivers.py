"""What AMPL's solver drivers take and answer, in their old (ASL) and current (MP) versions."""

import re
from math import inf
from typing import NamedTuple

from tep_ampl.engines.ampl.worker import Answer
from tep_ampl.engines.answer import Effort, Status
from tep_ampl.errors import SolverError
from tep_ampl.runtime.run import RunOptions

_NO_BOUND = 1e20
_LOG_LINES_SHOWN = 8
_STRICT_INTEGRALITY = 1e-9
_UNKNOWN, _LIMIT_WITH_PLAN, _LIMIT_WITHOUT_PLAN = -1, 400, 470
_OLD_CPLEX_INTERRUPTED = {521: _LIMIT_WITH_PLAN, 511: _LIMIT_WITHOUT_PLAN}
# The old CPLEX driver numbers limits with no plan among those with one. Its words tell them apart.
_NO_PLAN = re.compile(r"no integer solution|limit in phase I\b")


class Driver(NamedTuple):
    """A driver's options, each in the spelling that its old and current versions share."""

    log: str
    bound: str
    gap: str
    time_limit: str
    absolute_gap: str | None = None
    threads: str | None = None
    seed: str | None = None
    integrality: str | None = None
    safeguard: str = ""  # without which its word is no proof


# Only the word of these drivers counts as a proof.
DRIVERS = {
    "cplex": Driver(
        log="outlev=1 mipdisplay=2",
        bound="return_mipgap=2",  # `bestbound` takes no value in the old driver, and needs one now
        gap="mipgap",
        time_limit="timelimit",
        absolute_gap="absmipgap",
        threads="threads",
        seed="seed",
        integrality="integrality",
    ),
    "highs": Driver(
        log="outlev=1",
        bound="bestbound=1",
        gap="mip_rel_gap",
        time_limit="timelim",
        absolute_gap="mip_abs_gap",
        threads="threads",
        seed="seed",
        integrality="mip_feasibility_tolerance",
        # AMPL ships HiGHS 1.15.1. Its presolve calls some feasible models infeasible or, if they
        # come with a start, calls that optimal. So to ask again after "infeasible" isn't enough.
        safeguard="presolve=off",
    ),
    "gurobi": Driver(
        log="outlev=1",
        bound="bestbound=1",
        gap="mipgap",
        time_limit="timelim",
        absolute_gap="mipgapabs",
        threads="threads",
        seed="seed",
        integrality="intfeastol",
    ),
    "scip": Driver(log="outlev=1", bound="bestbound=1", gap="lim:gap", time_limit="timelim"),
}


def driver_options(options: RunOptions, strict: bool) -> str:
    """All but the time limit, which is known only when the solver starts."""
    if not (driver := DRIVERS.get(options.solver)):
        return ""
    chosen: dict[str | None, float] = {
        driver.gap: options.gap,
        driver.absolute_gap: 0,
        driver.threads: options.threads,
    }
    if options.seed or options.solver != "highs":  # its driver had no seed before March 2025
        chosen[driver.seed] = options.seed
    if strict:
        chosen[driver.integrality] = _STRICT_INTEGRALITY
    words = [f"{name}={value}" for name, value in chosen.items() if name]
    return " ".join([*words, driver.bound, driver.log, driver.safeguard]).strip()


def verdict(answer: Answer, options: RunOptions, at_limit: bool) -> tuple[Status, float]:
    """The status and the bound, from AMPL's ranges of solve_result_num."""
    code = _current_code(answer, options.solver, at_limit)
    if code < 0 or 300 <= code < 400 or code >= 500:  # not solved, unbounded, failed
        raise SolverError(f"result code {code}\n{last_lines(answer.log)}")
    infeasible = 200 <= code < 300 or 450 <= code < 470  # no cost is negative: never unbounded
    found = not infeasible and code < 450
    if options.solver not in DRIVERS or 100 <= code < 200:
        # A local solver's "solved" or "infeasible" proves nothing, nor does "solved?".
        return "feasible" if found else "no_solution", -inf
    if infeasible:
        return "infeasible", inf
    if not found or answer.cost is None:
        return "no_solution", _usable(answer.best_bound)
    cost, gap = answer.cost, answer.absolute_gap
    # At a limit, a gap of 0 is a suffix that was never filled in.
    bound = cost - gap if gap is not None and (gap > 0 or code < 100) else answer.best_bound
    if code < 100:
        return "optimal", min(cost, max(_usable(bound), cost - options.gap * abs(cost)))
    return "feasible", _usable(bound)


def _current_code(answer: Answer, solver: str, at_limit: bool) -> int:
    """The result code, moved to the range that AMPL now documents for it."""
    code = answer.code
    if code == _UNKNOWN and at_limit:  # the current CPLEX driver has no case for this
        return _LIMIT_WITHOUT_PLAN
    if 400 <= code < 450 and _NO_PLAN.search(answer.log):
        return _LIMIT_WITHOUT_PLAN
    return _OLD_CPLEX_INTERRUPTED.get(code, code) if solver == "cplex" else code


def _usable(bound: float | None) -> float:
    return bound if bound is not None and abs(bound) < _NO_BOUND else -inf


def effort(log: str, seconds: float) -> Effort:
    nodes, iterations, ticks = (
        re.findall(pattern, log)
        for pattern in (
            r"(\d+) branch(?:ing|-and-bound|-and-cut) node",
            r"(\d+) (?:MIP )?simplex iteration",
            r"Total \(root\+branch&cut\).*\(([\d.]+) ticks\)",
        )
    )
    return Effort(
        seconds,
        int(nodes[-1]) if nodes else None,
        int(iterations[-1]) if iterations else None,
        float(ticks[-1]) if ticks else None,
    )


def solver_name(log: str, solver: str) -> str:
    banner = re.search(rf"\b{solver} \d[\d.]*\d", log, re.IGNORECASE)
    return banner[0] if banner else solver


def last_lines(log: str) -> str:
    return "\n".join(log.strip().splitlines()[-_LOG_LINES_SHOWN:])
