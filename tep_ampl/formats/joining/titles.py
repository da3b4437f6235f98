"""What the name of a sheet, file or set, or the caption over a table, says of the table."""

import re
from functools import lru_cache
from typing import NamedTuple

from tep_ampl.formats import units
from tep_ampl.formats.headers import VARIANT, split_words
from tep_ampl.formats.lexicon import WORDS, by_word

EXISTING, CANDIDATE, COMMITTED = "existing", "candidate", "committed"
BRANCHES = "lines", "transformers"

_KNOWN = {*by_word("title_subjects"), *by_word("title_states"), *by_word("bare_title_states")}
_GLUED = re.compile(r"(new|old|cand|candidate|existing|n|e|c)(lines?|branch|branches)")
# pandapower's tables of results. A bare `RES` is renewable generation.
_OF_RESULTS = re.compile(r"^res_(?=(bus|line|trafo|s?gen|load|ext_grid|shunt|dcline|storage)$)")
_LONGEST_TITLE = 7  # words; a longer text is a sentence, and may mention anything


class Title(NamedTuple):
    subject: str = ""
    state: str = ""
    variant: str = ""  # the words that name a year or a scenario
    bare: bool = False  # whether it has no words but ours

    def __or__(self, other: "Title") -> "Title":
        """This title, with what it doesn't say taken from the other."""
        return Title(
            self.subject or other.subject, self.state or other.state,
            self.variant or other.variant, self.bare or other.bare,
        )  # fmt: skip


@lru_cache(maxsize=1024)
def read_title(text: str) -> Title:
    text = _OF_RESULTS.sub("results ", text)
    text = re.sub(r"(?i)(load|power)[ _]?flow|\d+ ?kV|^(table|tabela|tabla|sheet) ?\d+", "", text)
    said = [
        piece
        for word in split_words(re.sub(r"[(\[].*?[)\]]", _unless_long, text[:200]))
        for piece in _pieces(word)
    ]
    if len(said) > _LONGEST_TITLE:
        return Title()
    variant = [word for word in said if VARIANT.fullmatch(word) and word not in _KNOWN]
    other = set(said) - _KNOWN - WORDS["title"]["idle"] - set(variant)
    bare = bool(_KNOWN.intersection(said)) and all(map(units.is_unit, other))
    subjects = [name for name, own in WORDS["title_subjects"].items() if own.intersection(said)]
    if subjects[:2] == ["generators", "loads"]:
        subjects = ["buses"]
    lists = [*WORDS["title_states"].items(), *(WORDS["bare_title_states"].items() if bare else ())]
    states = {state for state, own in lists if own.intersection(said)}
    decided = COMMITTED in states and not {"cost", "costs", "candidates"}.intersection(said)
    states = {COMMITTED} if decided else states - {COMMITTED}
    state = states.pop() if len(states) == 1 else ""
    return Title(next(iter(subjects), ""), state, " ".join(variant), bare)


def _pieces(word: str) -> tuple[str, ...]:
    """The words glued into one: `NEWLINE` and `nbranch` are two each."""
    glued = _GLUED.fullmatch(word)
    return glued.groups() if glued else (word,)


def _unless_long(brackets: re.Match[str]) -> str:
    return brackets[0] if len(brackets[0].split()) <= 2 and len(brackets[0]) > 3 else " "
