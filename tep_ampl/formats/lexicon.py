"""The word lists of `lexicon.toml`, by section and name."""

import tomllib
from importlib.resources import files

_TEXT = files(__package__).joinpath("lexicon.toml").read_text(encoding="utf-8")
WORDS: dict[str, dict[str, set[str]]] = {
    section: {name: set(text.split()) for name, text in lists.items()}
    for section, lists in tomllib.loads(_TEXT).items()
}


def by_word(section: str) -> dict[str, str]:
    """Each word of a section, and the name of its list."""
    return {word: name for name, words in WORDS[section].items() for word in words}
