"""What a user asked to solve, and whether its parts go together."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from os import PathLike
from pathlib import Path

from tep_ampl.answers.criteria import Criteria
from tep_ampl.answers.limits import MaxNew, MinNew
from tep_ampl.errors import InputError
from tep_ampl.methods.directions import GUIDES, agreed_directions
from tep_ampl.models.formulations import Formulation, formulation_for
from tep_ampl.models.linking import with_links
from tep_ampl.network.validation import listed
from tep_ampl.problem import Problem
from tep_ampl.problem.assumptions import Assumption
from tep_ampl.runtime.options import CUT_FORMS, CYCLES_BASES, one_of
from tep_ampl.runtime.run import Run

SEARCHED_MODELS = ("dc", "hybrid", "improved-hybrid", "transport")
_GENERATED_LIMITS = ("opc1", "opc2", "opc3")
_GENERATED_LIMITS_ASSUME = (
    Assumption.INVESTMENT_ONLY | Assumption.EXISTING_CIRCUITS_STAY | Assumption.NO_PROJECT_RULES
)
_MOST_ALTERNATIVES = 100


@dataclass(frozen=True)
class SolveRequest:
    model: str | PathLike[str] = "dc"
    max_new: MaxNew = None
    cuts: str | None = None
    cut_form: str = "flow"
    cycles_base: str = "improved-transport"
    cut_guides: str | None = None
    zero_flow: str = "veto"
    max_cycles: int | None = None
    alternatives: int = 0
    min_new: MinNew = None
    criteria: Criteria = Criteria()

    @property
    def guides(self) -> tuple[str, ...]:
        if self.cut_guides is None:
            return GUIDES
        return tuple(name.strip() for name in str(self.cut_guides).split(",") if name.strip())

    @property
    def generated_limits(self) -> str | None:
        name = self.max_new.lower() if isinstance(self.max_new, str) else None
        return name if name in _GENERATED_LIMITS else None

    @property
    def limits_file(self) -> Path | None:
        if isinstance(self.max_new, str | PathLike) and not self.generated_limits:
            return Path(self.max_new)
        return None

    @cached_property
    def formulation(self) -> Formulation:
        return formulation_for(self.model)

    @property
    def files(self) -> list[Path]:
        """What it reads, which no output may replace."""
        included = (piece.path for piece in self.formulation.text.pieces)
        decided = Path(self.min_new) if isinstance(self.min_new, str | PathLike) else None
        own = {self.limits_file, decided, self.formulation.own_file, *included}
        return [*filter(None, own), *self.criteria.files]

    def validate(self, run: Run) -> None:
        self.formulation.validate()
        model, options = self.formulation.name, run.options
        one_of("the form of the cuts", self.cut_form, CUT_FORMS)
        one_of("the base of the cycles model", self.cycles_base, CYCLES_BASES)
        if self.cuts is not None:
            from tep_ampl.methods.angular_cuts import parse_counts

            parse_counts(str(self.cuts))
            if model != "dc" and not self.formulation.takes_cuts:
                raise InputError(f"the {model} model takes no cuts: it has no binary per circuit")
        agreed_directions({}, self.guides, self.zero_flow)
        if self.cuts is None and (self.cut_guides, self.zero_flow) != (None, "veto"):
            raise InputError(
                "the guides and the rule for a zero flow choose cuts: ask for cuts too"
            )
        if (most := self.max_cycles) is not None:
            if model != "cycles":
                raise InputError(f"a limit on cycles is for the cycles model, not for {model}")
            if not _whole(most):
                raise InputError(f"the limit on cycles must be a whole number from 0, not {most!r}")
        if not _whole(self.alternatives) or self.alternatives > _MOST_ALTERNATIVES:
            raise InputError(
                f"alternatives must be a whole number from 0 to {_MOST_ALTERNATIVES}, "
                f"not {self.alternatives!r}"
            )
        if self.alternatives and (not self.formulation.exact or self.max_cycles is not None):
            limited = " under a limit on cycles" if self.formulation.exact else ""
            raise InputError(
                f"alternatives are plans that pass the DC check, which those of {model} need not"
                f"{limited}; use --model dc"
            )
        if model != "cycles" and self.cycles_base != SolveRequest.cycles_base:
            raise InputError(f"a base is for the cycles model, not for {model}")
        for what, given, models in (
            ("checkpoint", options.checkpoint, SEARCHED_MODELS),
            ("focus", options.focus, SEARCHED_MODELS),
            ("scheduler", options.scheduler, (*SEARCHED_MODELS, "cycles")),
        ):
            if given and model not in models:
                raise InputError(f"a {what} is for the {listed(models)} models, not {model}")

    def validate_for(self, problem: Problem) -> None:
        if self.alternatives and problem.objective.total:
            raise InputError(
                "alternatives are the next cheapest plans with no spare circuit, and under the "
                "total objective a spare circuit can pay for itself. Rank them with --objective "
                "investment, and value each with tep check --objective total."
            )
        formulation = self.formulation
        of_study = formulation.of_study or not problem.satisfies(Assumption.PLAIN_COPIES)
        if of_study and not formulation.minimizes_cost:
            raise InputError(
                f"{formulation.own_file}: operating cost, losses and projects bring their own "
                "objective, which can only replace the Investment of ampl/parts"
            )
        if self.generated_limits and not problem.satisfies(_GENERATED_LIMITS_ASSUME):
            raise InputError(
                f"the limits {self.generated_limits} come from relaxations that know nothing of "
                "operating cost, projects or candidate DC lines: give a number or a file"
            )
        if formulation.foreign and (of_study or problem.conditions.several):
            with_links(formulation.text, of_study)  # before any time goes on limits and cuts

    def is_searched(self, problem: Problem) -> bool:
        """The search for a relaxation's plans knows only one plain condition."""
        model = self.formulation.name
        plain = problem.satisfies(Assumption.PLAIN_COPIES) and not problem.conditions.several
        return model == "dc" or (model in SEARCHED_MODELS and plain)


def _whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0
