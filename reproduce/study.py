"""A study is a list of steps. They share its time, and each adds to its record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from reproduce.proof.stored import StoredProof
from reproduce.verdicts.claims import Claim, Finding
from tep_ampl.errors import SolverError
from tep_ampl.evaluation.evaluate import Evaluation
from tep_ampl.method_result import MethodResult
from tep_ampl.methods.relaxations import Relaxations
from tep_ampl.network.case import Case, Plan
from tep_ampl.problem import Problem
from tep_ampl.report.sheet import Cell, Sheet
from tep_ampl.runtime.run import Run

Claims = Mapping[str, Claim]


@dataclass
class Record:
    """What a study has so far."""

    case: Case
    folder: Path
    published_start: bool = False
    checkpoint: str | None = None  # for the proof of Table 12 alone
    thesis_model: str | None = None  # which of its variants get all of Table 12's time
    findings: list[Finding] = field(default_factory=list)
    links: dict[Claim, Cell] = field(default_factory=dict)  # formulas for the summary's figures
    sheets: list[Sheet] = field(default_factory=list)
    printed: list[Sheet] = field(default_factory=list)  # for the terminal; the headline first
    figures: list[Path] = field(default_factory=list)
    lead: str = ""  # opens the summary, before our own plan
    headlines: list[str] = field(default_factory=list)  # for the summary, above its table
    notes: list[str] = field(default_factory=list)  # for the summary, below its table
    facts: dict[str, Any] = field(default_factory=dict)  # for the run's sheet
    errors: list[SolverError] = field(default_factory=list)
    outcomes: dict[str, MethodResult] = field(default_factory=dict)  # our solves
    published_plans: dict[str, Evaluation] = field(default_factory=dict)
    optimum: MethodResult | None = None  # our own solve of the DC problem
    stored_proof: StoredProof | None = None
    relaxations: Relaxations | None = None
    known_plans: list[Plan] = field(default_factory=list)  # found without using published results
    chain: MethodResult | None = None  # the reduced model, within our own Opc2 and with our cuts

    @property
    def problem(self) -> Problem:
        return Problem.of(self.case)

    @property
    def own_check(self) -> Evaluation | None:
        return self.optimum.check if self.optimum else None

    @property
    def own_plan(self) -> Plan | None:
        return self.own_check.plan if self.own_check else None

    def show(self, sheet: Sheet) -> None:
        self.sheets.append(sheet)
        self.printed.append(sheet)


class Step(NamedTuple):
    name: str  # its claims are under this name in claims.toml
    work: Callable[[Record, Run, Claims], None]
    share: float = 0.0  # of the study's time; a step without one is quick, and always runs
    tables: tuple[int, ...] = ()  # those that need it
    main: bool = False  # the command fails if this step leaves no plan


class Study(NamedTuple):
    name: str
    title: str
    case: str
    seconds: float  # the default time limit
    steps: tuple[Step, ...]

    def for_table(self, number: int) -> "Study":
        """Only the steps that a table needs, with three times their usual time."""
        steps = tuple(step for step in self.steps if number in step.tables)
        share = sum(step.share for step in steps) / sum(step.share for step in self.steps)
        return self._replace(steps=steps, seconds=round(self.seconds * min(1, 3 * share or 1)))
