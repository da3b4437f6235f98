"""A stand-in for `amplpy.AMPL`, where AMPL can't be installed.

Every call is first bound to the signature of amplpy's own method. GLPK translates the files that
it is given, and a real solver solves them with the options that were set. As with the real thing,
a solve holds the GIL, the solver is the child of an "AMPL" in a process group of its own, and each
driver has its own option names, result codes and answer to an interrupt. So it tests our use of
amplpy, and not AMPL's reading of the files.

In a test, `install(monkeypatch)`. As a process, `python ampl_stand_in.py solve garver6 ...` is
`tep solve garver6 ...` with the stand-in installed.
"""

import atexit
import ctypes
import functools
import inspect
import json
import os
import pickle
import re
import signal
import sys
import tempfile
import time
import traceback
from dataclasses import replace
from importlib import import_module
from math import inf
from pathlib import Path
from typing import NamedTuple

import amplpy

from tep_ampl.engines.ampl import process as ampl_process
from tep_ampl.engines.ampl import worker as ampl_worker
from tep_ampl.engines.answer import SolverAnswer
from tep_ampl.engines.matrix import translate_files
from tep_ampl.errors import SolverError
from tep_ampl.runtime.run import Run, RunOptions

REAL_AMPL = amplpy.AMPL
BEHAVIOUR_VARIABLE = "AMPL_STAND_IN"  # a Behaviour as JSON, for the worker process to inherit
_WORKER = (
    "-c",
    "import sys; sys.modules['pandas'] = None; import ampl_stand_in; ampl_stand_in.work()",
)
_PRODUCT = re.compile(r"subject to VoltageLaw .*\* CircuitFlow\[c\];")

# Option names from the drivers' source: meaning -> (old and current, current only).
_NAMES = {
    "cplex": {
        "gap": ("mipgap", "mip:gap"),
        "absolute_gap": ("absmipgap", "mip:gapabs mipgapabs"),
        "time": ("timelimit", "lim:time timelim"),
        "threads": ("threads", "tech:threads"),
        "seed": ("seed", "tech:seed"),
        "integrality": ("integrality", "mip:inttol inttol intfeastol"),
        "log": ("outlev", "tech:outlev"),
        "mip_log": ("mipdisplay", "tech:mipdisplay"),
        "return_gap": ("return_mipgap", "mip:return_gap"),
        "bound": ("", "mip:bestbound bestbound"),  # the old `bestbound` takes no value
        "feasibility": ("", "alg:feastol"),
    },
    "highs": {
        "gap": ("mip:relgaptol mip_rel_gap", "mip:gap mipgap"),
        "absolute_gap": ("mip:absgaptol mip_abs_gap", "mip:gapabs mipgapabs"),
        "time": ("lim:time timelim timelimit", ""),
        "threads": ("tech:threads threads", ""),
        "seed": ("", "tech:seed seed"),
        "integrality": ("intfeastol mip_feasibility_tolerance", "inttol"),
        "presolve": ("pre:solve presolve", ""),
        "log": ("tech:outlev outlev", ""),
        "bound": ("mip:bestbound bestbound", ""),
    },
    "scip": {
        "gap": ("lim:gap gap", "mip:gap mipgap"),
        "time": ("lim:time timelim timelimit", ""),
        "log": ("tech:outlev outlev", ""),
        "bound": ("mip:bestbound bestbound", ""),
    },
    "bonmin": {},
}
_WORDED = ("pre:solve", "presolve")
_LARGEST_SEEDS = {"cplex": 2_100_000_000, "highs": 2**31 - 1}
# Result codes: (what stopped the solver, whether it has a plan) -> code and message.
_CPLEX_STOPS = {
    ("time", True): (400, "feasible solution"),
    ("time", False): (-1, "unknown solution status"),
    ("interrupt", True): (400, "feasible solution"),
    ("interrupt", False): (470, "interrupted"),
}
_OLD_CPLEX_STOPS = {
    ("time", True): (422, "time limit with integer solution"),
    ("time", False): (411, "time limit with no integer solution"),
    ("interrupt", True): (521, "aborted, integer solution exists"),
    ("interrupt", False): (511, "aborted, no integer solution"),
}
_OTHER_STOPS = {
    ("time", True): (402, "time limit, feasible solution"),
    ("time", False): (472, "time limit, no solution"),
}
_CURRENT_WORDS = ("simplex", "branching")
STALLED_GAP = 10


class Behaviour(NamedTuple):
    """All but `old` apply to our planning models only, and not to the trial."""

    old: bool = False  # the drivers' old versions
    stall: str | None = None  # "with a plan" or "with no plan": go on until stopped
    overrun: bool = False  # ignore the time limit
    code: int | None = None  # answer with this result code
    presolve_objects: bool = False  # AMPL's presolve says "infeasible"
    faulty_presolve: bool = False  # as in HiGHS 1.15.1, it loses every plan but the start
    journal: str | None = None


def parse_options(solver, text, old):
    """The options by their meaning. Like a driver, it refuses a name that it doesn't know."""
    meanings = {
        name: meaning
        for meaning, (shared, current) in _NAMES[solver].items()
        for name in (shared if old else f"{shared} {current}").split()
    }
    given = [word.split("=") for word in text.split()]
    for name, _ in given:
        if name not in meanings:
            raise RuntimeError(f'Unknown option "{name}"')
    taken = {meanings[name]: value if name in _WORDED else float(value) for name, value in given}
    if not 0 <= taken.get("seed", 0) <= _LARGEST_SEEDS.get(solver, inf):
        raise RuntimeError(f"Invalid value {taken['seed']} for option seed")
    return taken


def _in_child(function):
    """Call it in a process of its own, and wait for it without letting go of the GIL."""
    with tempfile.TemporaryFile() as result:
        if (pid := os.fork()) == 0:
            try:
                pickle.dump(function(), result)
                result.flush()
            except BaseException:
                traceback.print_exc()
            os._exit(0)
        while ctypes.PyDLL(None).waitpid(pid, None, 0) < 0:
            pass
        result.seek(0)
        return pickle.load(result)


def held_to(real):
    """Refuse a public method that the real class lacks, and a call that it would refuse."""

    def checked(method, signature):
        @functools.wraps(method)
        def call(*args, **kwargs):
            signature.bind(*args, **kwargs)
            return method(*args, **kwargs)

        return call

    def decorate(cls):
        for name, member in list(vars(cls).items()):
            if not name.startswith("_"):
                original = getattr(real, name)
                if inspect.isfunction(member):
                    setattr(cls, name, checked(member, inspect.signature(original)))
        return cls

    return decorate


@held_to(amplpy.Variable)
class Variable:
    def __init__(self, indices):
        self.values = dict.fromkeys(indices, 0.0)
        self.given = {}

    def is_scalar(self):
        return () in self.values

    def num_instances(self):
        return len(self.values)

    def value(self):
        return self.values[()]

    def to_dict(self):
        return {i if len(i) > 1 else i[0]: x for i, x in self.values.items()}

    def set_values(self, data):
        amplpy.DataFrame.from_dict(data)  # what amplpy does with a dict
        for key, value in data.items():
            index = key if isinstance(key, tuple) else (key,)
            if index not in self.values:
                raise RuntimeError(f"invalid subscript {index}")
            self.values[index] = self.given[index] = value


@held_to(REAL_AMPL)
class StandIn:
    def __init__(self):
        self.options, self.code, self.results = {}, -1, {}
        self.behaviour = Behaviour(**json.loads(os.environ.get(BEHAVIOUR_VARIABLE, "{}")))

    @property
    def solve_result_num(self):
        return self.code

    def set_output_handler(self, output_handler):
        assert isinstance(output_handler, amplpy.OutputHandler)

    def set_error_handler(self, error_handler):
        assert isinstance(error_handler, amplpy.ErrorHandler)
        self.error_handler = error_handler

    def set_option(self, name, value):
        assert isinstance(value, bool | int | float | str)
        self.options[name] = value

    def get_option(self, name):
        return self.options.get(name, os.environ.get(name))

    def read(self, filename):
        self.model = Path(filename).read_text(encoding="utf-8")

    def read_data(self, filename):
        with tempfile.TemporaryDirectory() as folder:
            linear = Path(folder, "model.mod")
            linear.write_text(_PRODUCT.sub("", self.model), encoding="utf-8")
            data = Path(folder, "model.dat")
            data.write_text(f"data;\n{Path(filename).read_text('utf-8')}end;\n", encoding="utf-8")
            try:
                self.matrix = translate_files(linear, data)
            except SolverError as error:
                line = int(re.search(r"model\.\w+:(\d+)", str(error))[1])
                self.error_handler.error(amplpy.AMPLException(str(linear), line, 0, "syntax error"))
        self.variables = {name: Variable(at) for name, at in self.matrix.columns.items()}

    def get_variables(self):
        return iter(self.variables.items())

    def solve(self, problem="", solver="", verbose=True, return_output=False):
        if solver not in _NAMES:
            raise RuntimeError(f"Cannot invoke {solver}: No such file or directory")
        if "Investment" not in self.model:
            self.behaviour = Behaviour(self.behaviour.old, journal=self.behaviour.journal)
        if self.behaviour.presolve_objects and self.options.get("presolve") != 0:
            self.code = 299
            return ""
        text = self.get_option(f"{solver}_options") or ""
        self.solver, self.driver = solver, parse_options(solver, text, self.behaviour.old)
        solution, code, message = _in_child(self._ampl) if hasattr(os, "fork") else self._driver()
        self.code = code if self.behaviour.code is None else self.behaviour.code
        for name, values in solution.values.items():
            self.variables[name].values = values
        entries = self.matrix.entries(solution.values).items()
        cost = self.matrix.offset + sum(self.matrix.cost[j] * x for j, x in entries)
        self.results["_obj[1]"] = cost
        if self.driver.get("bound"):
            self.results["_obj[1].bestbound"] = solution.bound
        if int(self.driver.get("return_gap", 0)) & 2:
            gap = abs(cost - solution.bound) if solution.values else inf
            self.results["_obj[1].absmipgap"] = gap
        return self._log(solution, message) if return_output else None

    def get_value(self, scalar_expression):
        if scalar_expression not in self.results:
            raise RuntimeError(f"Bad suffix in {scalar_expression}")
        return self.results[scalar_expression]

    def close(self):
        pass

    def _ampl(self):
        os.setpgid(0, 0)
        return _in_child(self._driver)

    def _driver(self):
        behaviour, driver = self.behaviour, self.driver
        options = RunOptions(
            time_limit=inf if behaviour.overrun else driver.get("time", inf),
            gap=driver.get("gap", 1e-4),
            threads=int(driver.get("threads", 1)),
            seed=int(driver.get("seed", 0)),
        )
        run, stops = Run(options), _OTHER_STOPS
        signal.signal(signal.SIGINT, lambda *_: None)  # the HiGHS driver's handler does nothing
        if self.solver == "cplex":
            signal.signal(signal.SIGINT, lambda *_: run.interrupt())
            stops = _OLD_CPLEX_STOPS if behaviour.old else _CPLEX_STOPS
        solution = self._optimize(Run(replace(options, time_limit=inf)) if behaviour.stall else run)
        self._write_journal()
        if behaviour.stall:
            while not run.stopped:
                time.sleep(0.01)
            values = solution.values if behaviour.stall == "with a plan" else {}
            solution = replace(solution, values=values, bound=solution.bound - STALLED_GAP)
        elif solution.status in ("optimal", "infeasible"):
            return solution, 0 if solution.status == "optimal" else 200, solution.status
        return solution, *stops["interrupt" if run.interrupted else "time", bool(solution.values)]

    def _optimize(self, run):
        matrix = self.matrix
        if self.options.get("relax_integrality"):
            matrix = replace(matrix, integer=matrix.integer & False)
        start = {name: variable.given for name, variable in self.variables.items()}
        if self.behaviour.faulty_presolve and self.driver.get("presolve") != "off":
            if not (entries := matrix.entries(start)):
                return SolverAnswer("infeasible", inf, solver="HiGHS 1.15.1")
            lower, upper = matrix.lower.copy(), matrix.upper.copy()
            lower[list(entries)] = upper[list(entries)] = list(entries.values())
            matrix = replace(matrix, lower=lower, upper=upper)
        if _PRODUCT.search(self.model):
            scip = import_module("tep_ampl.engines.scip")
            return scip.solve(matrix, run, start, existing=self._existing())
        # The `cplex` package's community edition stops at 1,000 rows or columns.
        name = "cplex" if self.solver == "cplex" and max(matrix.rows.shape) <= 1000 else "highs"
        return import_module(f"tep_ampl.engines.{name}").solve(matrix, run, start)

    def _existing(self):
        """Each corridor's circuits, from its row: Flow - rating * Added <= rating * existing."""
        matrix = self.matrix
        rows = {c: i for (c, side), i in matrix.constraints["FlowLimit"].items() if side == 1}
        return [
            round(matrix.row_upper[i] / -matrix.rows[i, matrix.columns["Added"][c,]])
            for c, i in sorted(rows.items())
        ]

    def _write_journal(self):
        if self.behaviour.journal:
            entry = {
                "driver": self.driver,
                "start": {n: list(v.given.items()) for n, v in self.variables.items() if v.given},
                "solver_pid": os.getpid(),
            }
            with Path(self.behaviour.journal).open("a", encoding="utf-8") as journal:
                journal.write(json.dumps(entry) + "\n")

    def _log(self, solution, message):
        effort, lines = solution.effort, []
        old_cplex = self.behaviour.old and self.solver == "cplex"
        if effort.ticks is not None and self.driver.get("mip_log" if old_cplex else "log"):
            lines.append(f"Total (root+branch&cut) =    0.01 sec. ({effort.ticks:.2f} ticks)")
        simplex, branching = ("MIP simplex", "branch-and-bound") if old_cplex else _CURRENT_WORDS
        lines.append(f"{solution.solver}: {message}")
        lines += [f"{effort.iterations} {simplex} iterations", f"{effort.nodes} {branching} nodes"]
        return "\n".join(lines)


class Journal:
    """What the driver was given in each solve, written once its real solver has finished."""

    def __init__(self):
        descriptor, name = tempfile.mkstemp()
        os.close(descriptor)
        self.path = Path(name)
        atexit.register(self.path.unlink)

    @property
    def solves(self):
        return [json.loads(line) for line in self.path.read_text("utf-8").split("\n")[:-1]]


def install(monkeypatch, **behaviour):
    """Put the stand-in in the AMPL engine's worker, with a `Behaviour`. Return its `Journal`."""
    journal = Journal()
    chosen = Behaviour(**behaviour, journal=str(journal.path))
    monkeypatch.setenv(BEHAVIOUR_VARIABLE, json.dumps(chosen._asdict()))
    monkeypatch.setattr(ampl_process, "WORKER", _WORKER)
    return journal


def work():
    amplpy.AMPL = StandIn
    ampl_worker.main(Path(sys.argv[1]))


if __name__ == "__main__":
    from tep_ampl.cli import main

    ampl_process.WORKER = _WORKER
    sys.exit(main())
