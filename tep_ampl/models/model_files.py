"""Read a model file, and the files that it includes."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from tep_ampl.engines.model_text import ModelText, Piece, without_comments
from tep_ampl.errors import InputError
from tep_ampl.formats.text import read_script
from tep_ampl.runtime.resources import MODEL_FILES

_INCLUDE = re.compile(
    r"""include(?=[\s"'])[ \t]*(?:"([^"\n]+)"|'([^'\n]+)'|([^\s;"']+))?[ \t]*;?""", re.ASCII
)
_END = re.compile(r"end\s*;\s*\Z")
_COMMAND = re.compile(r"(solve|data|model|display|printf?|option|let|fix|drop|for|table|end)\b")
_STATEMENT = re.compile(r"""(?:"[^"\n]*"|'[^'\n]*'|[^;])*;?""")
_SPACE = re.compile(r"\s*")


@cache
def bundled_text(name: str) -> ModelText:
    """A file of `ampl/`, named from there and without its suffix, such as `parts/angles`."""
    return read_model(MODEL_FILES / f"{name}.mod")


def bundled_parts(names: str) -> ModelText:
    """`network.mod`, and then these files of `ampl/parts/`, named with spaces between."""
    return sum((bundled_text(f"parts/{name}") for name in names.split()), bundled_text("network"))


def read_model(path: Path) -> ModelText:
    """An included file is sought beside the one that names it, then in `ampl/`. It counts once."""
    return ModelText(tuple(_pieces(path, seen={path.resolve()})))


def _pieces(path: Path, seen: set[Path]) -> Iterator[Piece]:
    text = read_script(path)
    code = without_comments(text)
    kept_from = position = 0

    def line(offset: int) -> int:
        return 1 + code.count("\n", 0, offset)

    def piece(until: int) -> Iterator[Piece]:
        if code[kept_from:until].strip() or (kept_from == 0 and text[:until].strip()):
            yield Piece(path, line(kept_from), text[kept_from:until].rstrip() + "\n")

    while (position := _end_of(_SPACE, code, position)) < len(code):
        place = f"{path}, line {line(position)}"
        if include := _INCLUDE.match(code, position):
            yield from piece(position)
            included = _locate(include[1] or include[2] or include[3], path, place)
            if included.resolve() not in seen:
                seen.add(included.resolve())
                yield from _pieces(included, seen)
            kept_from = position = include.end()
        elif _END.match(code, position):
            break
        elif command := _COMMAND.match(code, position):
            raise InputError(
                f"{place}: '{command[1]}' is a command. A model file holds only declarations and "
                "includes: the case gives the data, and tep solves it."
            )
        else:
            position = _end_of(_STATEMENT, code, position)
    yield from piece(position)


def _end_of(pattern: re.Pattern[str], code: str, position: int) -> int:
    found = pattern.match(code, position)
    return found.end() if found else position


def _locate(name: str | None, including: Path, place: str) -> Path:
    if not name:
        raise InputError(f"{place}: this include names no file")
    relative = name.replace("\\", "/")
    folders = including.parent, MODEL_FILES, MODEL_FILES.parent
    found = [folder / relative for folder in folders if (folder / relative).is_file()]
    if not found:
        raise InputError(f"{place}: there is no {name} beside this file, nor in {MODEL_FILES}")
    # A file that includes its own name means its namesake in ampl/, as conditions/dc.mod does.
    return next((path for path in found if not path.samefile(including)), including)
