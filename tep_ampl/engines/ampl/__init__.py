"""Solve a program in AMPL, through amplpy."""

import re
import time
from dataclasses import replace
from math import inf

from tep_ampl.engines.ampl import drivers
from tep_ampl.engines.ampl.drivers import DRIVERS
from tep_ampl.engines.ampl.process import answer_to
from tep_ampl.engines.ampl.worker import Job, Rows
from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.engines.instance import ModelInstance, Values
from tep_ampl.errors import InputError, SolverError
from tep_ampl.runtime.run import Run, RunOptions

_LINEAR_SOLVERS = ("cplex", "highs")
_MODULES = dict.fromkeys(("bonmin", "couenne", "ipopt"), "coin")  # the others have their own name
_CLOCK_SLACK_SECONDS = 0.5  # a solver may stop just short of its time limit
_TRIAL_SECONDS = 60
_TRIAL = "var X integer, >= 0, <= 2;\nminimize Z: X;\nsubject to Least: 2 * X >= 1;\n"

_INSTALL_STEPS = """To install AMPL with {solver}:
  python -m amplpy.modules install {module}
  python -m amplpy.modules activate YOUR-LICENCE-UUID
An AMPL that you already have only needs its folder on PATH. The free Community Edition
(https://ampl.com/ce) covers HiGHS and SCIP; CPLEX needs a trial, academic or paid licence.
Or use --engine embedded, which reads the same model files and needs no licence."""


def require(solver: str, options: RunOptions | None = None) -> None:
    """Solve a model of one variable, which tries AMPL, the solver, their licences and options."""
    if not re.fullmatch(r"[A-Za-z]\w*", solver, re.ASCII):
        raise InputError(f"{solver!r} is not the name of an AMPL solver, such as cplex or highs")
    run = Run(replace(options or RunOptions(), solver=solver, time_limit=_TRIAL_SECONDS))
    try:
        answer = answer_to(_job(_TRIAL, "", {"presolve": 0}, run, {}, strict=True), run)
        if answer is None:
            raise SolverError(f"it gave no answer in {_TRIAL_SECONDS} seconds")
        if not 0 <= answer.code < 200:
            raise SolverError(drivers.last_lines(answer.log))
    except SolverError as error:
        steps = _INSTALL_STEPS.format(solver=solver, module=_MODULES.get(solver, solver))
        raise SolverError(f"AMPL with {solver} can't run here: {error}\n{steps}") from None


def solve(
    instance: ModelInstance, run: Run, start: Values | None = None, strict: bool = False
) -> SolverAnswer:
    began, solver = time.monotonic(), run.options.solver
    _refuse_mismatch(instance, solver)
    nothing = SolverAnswer("no_solution", solver=f"{solver} through AMPL")
    if run.stopped:
        return nothing
    ampl_options = {"relax_integrality": int(instance.relax_integers)}
    job = _job(str(instance.model), instance.data_text(), ampl_options, run, start or {}, strict)
    answer = None
    try:
        if (answer := answer_to(job, run)) is None:
            return nothing
        at_limit = run.remaining < _CLOCK_SLACK_SECONDS
        status, bound = drivers.verdict(answer, run.options, at_limit)
    except SolverError as error:
        if answer and run.stopped:  # drivers have many failure codes for being interrupted
            return nothing
        require(solver, run.options)  # a missing AMPL or solver gets the install steps instead
        line = re.search(r"model\.mod\W+line (\d+)", str(error))
        place = f" at {instance.model.place(int(line[1]))}" if line else ""
        raise SolverError(f"AMPL with {solver} failed{place}: {error}") from error
    found = status in ("optimal", "feasible")
    run.report(cost=answer.cost if found else None, bound=bound)
    effort = drivers.effort(answer.log, time.monotonic() - began)
    name = f"{drivers.solver_name(answer.log, solver)} through AMPL"
    return SolverAnswer(status, bound, _values(answer.values) if found else {}, effort, name)


def _refuse_mismatch(instance: ModelInstance, solver: str) -> None:
    if instance.model.nonlinear and solver in _LINEAR_SOLVERS:
        raise InputError(
            f"{solver} can't solve the nonlinear model: name a MINLP solver that your AMPL has, "
            "such as --solver scip, or use --engine embedded"
        )
    if not instance.model.nonlinear and solver not in DRIVERS:
        raise InputError(
            f"the linear models take {', '.join(DRIVERS)} on the AMPL engine, not {solver}; "
            "`tep export` writes them for any other solver"
        )


def _job(
    model: str, data: str, ampl_options: dict[str, int], run: Run, start: Values, strict: bool
) -> Job:
    driver = DRIVERS.get(run.options.solver)
    return Job(
        model,
        data,
        run.options.solver,
        ampl_options,
        drivers.driver_options(run.options, strict),
        time_option=driver.time_limit if driver and run.remaining < inf else None,
        deadline=time.time() + run.remaining,
        start=_rows(start),
    )


def _rows(values: Values) -> Rows:
    return {
        name: [[*map(int, index), float(value)] for index, value in members.items()]
        for name, members in values.items()
    }


def _values(rows: Rows) -> Values:
    return {
        name: {tuple(map(int, row[:-1])): float(row[-1]) for row in members}
        for name, members in rows.items()
    }
