"""The year and the scenario that a header, a title or a row's own cells put on a power."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tep_ampl.formats.headers import YEAR, split_words
from tep_ampl.formats.lexicon import WORDS

STAGE_WORDS = WORDS["tags"]["stage"]
YEAR_WORDS = WORDS["tags"]["year"]
SCENARIO_WORDS = WORDS["tags"]["scenario"]


class Tag(NamedTuple):
    """`Tag()` holds in every year and scenario."""

    scenario: str = ""
    year: int | None = None

    def __bool__(self) -> bool:
        return self != ("", None)

    def __str__(self) -> str:
        year = [] if self.year is None else [f"year {self.year}"]
        return ", ".join([*year, f"scenario {self.scenario}"] if self.scenario else year)

    def __or__(self, other: "Tag") -> "Tag":
        """Both at once: a column's `dry` in a sheet's 2030."""
        names = " ".join(dict.fromkeys(filter(None, (other.scenario, self.scenario))))
        return Tag(names, other.year if self.year is None else self.year)

    @property
    def within(self) -> list["Tag"]:
        """The tags whose powers hold under this one, from the widest to itself."""
        return list(dict.fromkeys((Tag(), Tag("", self.year), Tag(self.scenario), self)))


def read_tags(texts: Sequence[str], variants: Sequence[str]) -> list[Tag | None]:
    """The tags of rival headers or titles; None where a number may mean anything, as in `Load 2`.

    `Peak` often marks the one load that counts, so it names a scenario only beside others.
    """
    tags = list(map(_read_tag, texts, variants))
    peaks = [
        next((w for w in split_words(text) if w in WORDS["tags"]["peak"]), "") for text in texts
    ]
    if all(peaks) or not any(tag and tag.scenario for tag in tags):
        return tags
    return [None if t is None else Tag(p) | t for t, p in zip(tags, peaks, strict=True)]


def _read_tag(text: str, variant: str) -> Tag | None:
    names, years, said = [], [], variant.split()
    own = re.search(r"(?i)(?:s?cenario|escenario|cenário)[ _]+([^\W_]+)", text)
    if own and not YEAR.fullmatch(own[1]):
        names.append(own[1].casefold() if own[1][1:] else own[1])
        said = [word for word in said if word not in split_words(own[1])]
    for before, word in zip(["", *said], said, strict=False):
        if YEAR.fullmatch(word) or (word.isdigit() and before in STAGE_WORDS | YEAR_WORDS):
            years.append(int(word))
        elif word.isdigit() and before not in SCENARIO_WORDS:
            return None
        elif word not in STAGE_WORDS | YEAR_WORDS | SCENARIO_WORDS:
            names.append(word)
    return Tag(" ".join(names), min(years, default=None)) if len(set(years)) < 2 else None
