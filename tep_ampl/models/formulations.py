"""A model file, and what its declarations say: the data that it needs, and how it holds a plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np

from tep_ampl.engines.instance import ModelInstance, Values
from tep_ampl.engines.model_text import ModelText, without_comments
from tep_ampl.errors import InputError
from tep_ampl.models.big_m import corridor_spreads
from tep_ampl.models.case_data import network_data, reference_data, with_columns
from tep_ampl.models.cut import Cut, cut_data
from tep_ampl.models.model_files import bundled_parts, bundled_text, read_model
from tep_ampl.network.case import Case, Plan
from tep_ampl.runtime.resources import MODEL_FILES, bundled_models

_COMMITTED_COST = " + sum {c in CORRIDORS} cost[c] * committed[c]"  # 0 in every solve


def with_cut_rows(text: ModelText, service: str) -> ModelText:
    """The model with the parts that hold cycles and cuts. `service` ties them to its variables."""
    if "CUTS" in text.declarations:
        return text
    parts = ["cut_data", service, "cuts"]
    if "Angle" not in text.declarations:
        parts.insert(0, "angles")
    return _with_equipment(sum((bundled_text(f"parts/{part}") for part in parts), text))


def relief_instance(case: Case) -> ModelInstance:
    """The hybrid model's LP in the fewer rows of `relief.mod`. It forgives no shedding."""
    data = network_data(case) | reference_data(case) | {"tolerance": 0.0}
    return ModelInstance(bundled_parts("existing_flows relief angles existing_voltage_law"), data)


def _declared(part: str, name: str) -> str:
    return bundled_text(f"parts/{part}").declarations[name]


def _with_equipment(text: ModelText) -> ModelText:
    """A user's copy of an earlier `network.mod` lacks what our parts now read. Add it there."""
    needs = any(piece.path.parent == MODEL_FILES / "parts" for piece in text.pieces)
    if needs and "shift_angle" not in text.declarations:
        for last in range(1, len(text.pieces)):
            start = ModelText(text.pieces[:last])
            if {"BUSES", "reactance", "existing", "base_mva"} <= start.declarations.keys():
                return start + bundled_text("parts/equipment") + ModelText(text.pieces[last:])
    return text


@dataclass(frozen=True)
class Formulation:
    name: str
    own_file: Path | None = None  # given by its path

    @cached_property
    def text(self) -> ModelText:
        if self.own_file:
            return _with_equipment(read_model(self.own_file))
        return bundled_text(self.name)

    def declares(self, name: str) -> bool:
        return name in self.text.declarations

    @cached_property
    def foreign(self) -> bool:
        """It is not made of our parts alone, so it may lack DC plans and nothing vouches for it."""
        own = (piece for piece in self.text.pieces if piece.path.stem == self.name)
        return bool(self.own_file) or any(without_comments(piece.text).strip() for piece in own)

    @property
    def exact(self) -> bool:
        """Its plans are those that pass the DC check."""
        return not self.foreign and bundled_models()[self.name]

    @cached_property
    def relax_integers(self) -> bool:
        whole = (self.text.declarations.get(name, "") for name in ("Added", "Build", "AtLeast"))
        return not any("integer" in statement or "binary" in statement for statement in whole)

    @property
    def of_study(self) -> bool:
        """It has included a study's variables, so it takes the form of a study on any case."""
        return self.text.holds(bundled_text("studies/decisions"))

    @property
    def takes_cuts(self) -> bool:
        return self.declares("Build") and self.declares("NewFlow")

    @cached_property
    def minimizes_cost(self) -> bool:
        """Its objective is the plan's cost and nothing else, so that its bound is one on that."""
        if self.text.holds(bundled_text("studies/objective")):  # as in a study's export
            return True
        parts = "integer_investment", "option_flows", "hull"
        objective = self.text.declarations.get("Investment", "")
        ours = (_declared(part, "Investment").removesuffix(_COMMITTED_COST) for part in parts)
        return objective.removesuffix(_COMMITTED_COST) in ours

    @cached_property
    def _in_blocks(self) -> bool:
        return self.text.declarations.get("circuits") == _declared("binary_options", "circuits")

    def left_out(self, case: Case) -> list[str]:
        """The case's equipment that no row of this model reads."""
        statements = without_comments(str(self.text)).split(";")
        rows = " ".join(words for words in statements if "subject to" in words)
        angles = "Angle[" in rows
        kinds = (
            ("DC lines", "DcFlow", bool(case.dc_lines)),
            ("phase shifts", "shift_angle", angles and case.grid.shift.any()),
            ("bus ties", "has_reactance", angles and case.grid.tie.any()),
        )
        return [kind for kind, name, present in kinds if present and name not in rows]

    def validate(self) -> None:
        """Refuse a file whose solution we could not read as a plan."""
        declared, file = self.text.declarations, self.own_file or self.name
        if not all(map(self.declares, ("BUSES", "CORRIDORS", "demand", "gen_min", "max_new"))):
            hint = ""
            if Path(file).resolve().parent == MODEL_FILES / "thesis":
                hint = (
                    ". The files of ampl/thesis are for AMPL and glpsol: give tep a model's name."
                )
            raise InputError(f"{file}: a model must begin with 'include network.mod;'{hint}")
        goals = [name for name, words in declared.items() if words.startswith(("min", "max"))]
        if len(goals) != 1:
            named = f": {', '.join(goals)}" if goals else ""
            raise InputError(f"{file}: a model needs one objective, and has {len(goals)}{named}")
        in_circuits = declared.get("circuits") == _declared("unary_options", "circuits")
        options = self.declares("Build") and (in_circuits or self._in_blocks)
        if self.own_file and self.declares("InState"):
            raise InputError(
                f"{file}: the hull parts need the data that --model dc works out. Start from "
                "reduced.mod, which has the same plans."
            )
        if [self.declares("Added"), options, self.declares("InState")].count(True) != 1:
            raise InputError(
                f"{file}: a model must hold its plan in one way: as Added (integer_investment.mod) "
                f"or as Build (with unary_options.mod or binary_options.mod)."
            )

    def instance(
        self, case: Case, cuts: Sequence[Cut] = (), as_printed: bool = False,
        spreads: np.ndarray | None = None,
    ) -> ModelInstance:  # fmt: skip
        """The model of one grid. `as_printed` forgives no shedding, as in the thesis."""
        text, data = self.text, network_data(case)
        if cuts:
            if not self.takes_cuts:
                raise InputError("cuts need a model with a binary for each investment option")
            text = with_cut_rows(text, "binary_service" if self._in_blocks else "unary_service")
        declared = text.declarations
        if not case.grid.plain and "phase_shift" not in declared.get("rating", ""):
            raise InputError(
                f"{self.own_file}: {case.name} has phase shifts, bus ties, negative reactances, DC "
                "lines or angle limits that exclude 0, which this model's own network doesn't "
                f"hold. Include {MODEL_FILES / 'network.mod'} instead."
            )
        if as_printed or "tolerance" not in declared:
            del data["tolerance"]
        if "CUTS" in declared:
            data |= cut_data(cuts)
        if "REFERENCES" in declared:
            data |= reference_data(case)
        if "spread" in declared:
            spreads = corridor_spreads(case.grid) if spreads is None else spreads
            data = with_columns(data, "CORRIDORS", spread=spreads)
        return ModelInstance(text, data, units=case.grid.units)

    def start(self, case: Case, plan: Plan) -> Values:
        """The integer variables' values that stand for a plan."""
        if not self.declares("Build"):
            return {"Added": {(c,): added for c, added in enumerate(plan, 1)}}
        build: dict[tuple[int, ...], float] = {}
        for c, (corridor, added) in enumerate(zip(case.corridors, plan, strict=True), 1):
            if self._in_blocks:
                bits = range(corridor.max_new.bit_length())
                build |= {(c, bit + 1): int(added) >> bit & 1 for bit in bits}
            else:
                build |= {(c, k): int(k <= added) for k in range(1, corridor.max_new + 1)}
        return {"Build": build}

    def plan(self, case: Case, values: Values) -> Plan:
        added = [0.0] * len(case.corridors)
        for (c,), count in values.get("Added", {}).items():
            added[c - 1] = count
        for (c, k), built in values.get("Build", {}).items():
            added[c - 1] += built * (2 ** (k - 1) if self._in_blocks else 1)
        return tuple(round(n, 9) + 0.0 if self.relax_integers else round(n) for n in added)


FORMULATIONS = {name: Formulation(name) for name in bundled_models()}


def formulation_for(model: object) -> Formulation:
    """A bundled model by its name, or a researcher's own by its path."""
    if isinstance(model, str) and model in FORMULATIONS:
        return FORMULATIONS[model]
    if isinstance(model, str | PathLike) and Path(model).suffix.lower() == ".mod":
        return Formulation(Path(model).name, Path(model))
    close = get_close_matches(str(model), FORMULATIONS, 1)
    raise InputError(
        f"the model must be one of {', '.join(FORMULATIONS)}, or the path of a .mod file; "
        f"not {str(model)!r}{f'. Did you mean {close[0]}?' if close else ''}"
    )
