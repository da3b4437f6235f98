"""The files of `ampl/conditions/` and `ampl/studies/` that give a model's copies one plan."""

import re
from functools import lru_cache, reduce

from tep_ampl.engines.model_text import ModelText
from tep_ampl.errors import InputError
from tep_ampl.models.model_files import bundled_text
from tep_ampl.network.validation import listed
from tep_ampl.runtime.resources import MODEL_FILES

_SHARING = ("shared_states", "shared_build", "shared_counts")
_PLAN_LINKS = {
    "states": ("shared_states",),
    "added": ("counts_of_added", "shared_counts"),
    "build": ("shared_build",),
    "options": ("counts_of_options", "shared_counts"),
}
_PURPOSES = {
    "conditions": "links a model across outages, years and scenarios",
    "studies": "adds projects, contingencies, losses and operating cost to a model",
}
_FLOWS = {"UnitFlow": "states", "NewFlow": "options", "AddedFlow": "hybrid", "Flow": "corridors"}


def holds_copies(text: ModelText) -> bool:
    """The model has `copies.mod`, so its rows can name stages and conditions."""
    return text.holds(_link("copies"))


@lru_cache(maxsize=32)
def with_links(text: ModelText, of_study: bool = False) -> ModelText:
    """The model with the links that it lacks. Raises InputError if they don't fit it."""
    if of_study:
        links = [bundled_text(f"studies/{name}") for name in _study_links(text)]
        text = _without_sharing(text).without_declaration("Investment")
    elif any(text.holds(_link(name)) for name in _SHARING):
        links = []
    else:
        links = [_link(name) for name in _PLAN_LINKS[_plan_form(text)]]
    for link in _link("copies"), *links:
        if not text.holds(link):
            _require_fit(text, link)
            text += link
    return text


def without_copies() -> ModelText:
    names = "no_copies", "decisions", "projects", "operating_cuts", "objective"
    return sum((bundled_text(f"studies/{name}") for name in names), ModelText(()))


def _link(name: str) -> ModelText:
    return bundled_text(f"conditions/{name}")


def _plan_form(text: ModelText) -> str:
    """The way in which the model holds its plan."""
    if "InState" in text.declarations:
        return "states"
    if "Added" in text.declarations:
        return "added"
    # An outage takes the first new circuit. With no order, a plan could skip it and lose nothing.
    ordered = all(text.holds(bundled_text(f"parts/{p}")) for p in ("unary_options", "build_order"))
    return "build" if ordered else "options"


def _study_links(text: ModelText) -> list[str]:
    flows = next((form for name, form in _FLOWS.items() if name in text.declarations), None)
    if flows is None:
        raise InputError(
            f"{text.pieces[-1].path}: a model of losses, operating cost or projects must have "
            f"one of the variables {listed(list(_FLOWS))}, as those of ampl/parts do"
        )
    plan = "decisions", "projects", "service", f"service_{_plan_form(text)}"
    return [*plan, "losses", f"carried_{flows}", "operation", "operating_cuts", "objective"]


def _without_sharing(text: ModelText) -> ModelText:
    """A study's copies follow its own plan, and not one another."""
    names = [name for link in map(_link, _SHARING) if text.holds(link) for name in link.names]
    if text.holds(_link("counts_of_options")):
        names.append("SameOptions")
    return reduce(ModelText.without_declaration, names, text)


def _require_fit(text: ModelText, link: ModelText) -> None:
    path = link.pieces[0].path
    purpose = f"{path}, which {_PURPOSES[path.parent.name]}"
    if clashing := sorted(link.names & text.names):
        file = next(p.path for p in text.pieces if clashing[0] in ModelText((p,)).names)
        raise InputError(
            f"{file}: it declares {listed(clashing)}, and so does {purpose}. Rename yours."
        )
    read = set(re.findall(r"\w+", link.code)) & bundled_text("network").names
    if missing := sorted(read - text.names):
        file = next(p.path for p in text.pieces if "BUSES" in ModelText((p,)).names)
        raise InputError(
            f"{file}: it doesn't declare {listed(missing)}. They are read by {purpose}. "
            f"Include {MODEL_FILES / 'network.mod'} instead."
        )
