"""The files of `ampl/conditions/` that give a model's copies of the grid one plan."""

import re
from functools import lru_cache

from tep_ampl.engines.model_text import ModelText
from tep_ampl.errors import InputError
from tep_ampl.models.model_files import bundled_text
from tep_ampl.network.validation import listed
from tep_ampl.runtime.resources import MODEL_FILES

_SHARING = ("shared_states", "shared_build", "shared_counts")


def holds_copies(text: ModelText) -> bool:
    """The model has `copies.mod`, so its rows can name stages and conditions."""
    return text.holds(_link("copies"))


@lru_cache(maxsize=32)
def with_links(text: ModelText) -> ModelText:
    """The model with the links that it lacks. Raises InputError if they don't fit it."""
    shares_plan = any(text.holds(_link(name)) for name in _SHARING)
    for name in ("copies",) if shares_plan else ("copies", *_plan_links(text)):
        if not text.holds(link := _link(name)):
            _require_fit(text, link)
            text += link
    return text


def _link(name: str) -> ModelText:
    return bundled_text(f"conditions/{name}")


def _plan_links(text: ModelText) -> tuple[str, ...]:
    """Those that suit the way in which the model holds its plan."""
    if "InState" in text.declarations:
        return ("shared_states",)
    if "Added" in text.declarations:
        return "counts_of_added", "shared_counts"
    # An outage takes the first new circuit. With no order, a plan could skip it and lose nothing.
    if all(text.holds(bundled_text(f"parts/{part}")) for part in ("unary_options", "build_order")):
        return ("shared_build",)
    return "counts_of_options", "shared_counts"


def _require_fit(text: ModelText, link: ModelText) -> None:
    purpose = f"{link.pieces[0].path}, which links a model across outages, years and scenarios"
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
