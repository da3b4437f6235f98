"""Recalculates a workbook with LibreOffice, or by Excel's rules for the functions that we use."""

import re
import subprocess
from fnmatch import fnmatch
from functools import cache

import numpy as np
import openpyxl
from openpyxl.formula import Tokenizer

ERROR = "#VALUE!"


def rows(tab):
    """Cells by the header without its unit."""
    header, *body = tab[tab.auto_filter.ref]
    names = [cell.value.partition(" (")[0] for cell in header]
    return [dict(zip(names, row, strict=True)) for row in body]


def values(path, sheet):
    tab = openpyxl.load_workbook(path, data_only=True)[sheet]
    return [{name: cell.value for name, cell in row.items()} for row in rows(tab)]


def stored_values(path):
    """The filled cells, by sheet and address."""
    book = openpyxl.load_workbook(path, data_only=True)
    cells = (cell for tab in book for row in tab for cell in row if cell.value is not None)
    return {(cell.parent.title, cell.coordinate): cell.value for cell in cells}


def recalculate_in_libreoffice(paths, folder):
    """Save each workbook in `folder`. They must hold no values, as after openpyxl saves them."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True)


def computed_values(path):
    """What `stored_values` would give after a recalculation."""
    book = openpyxl.load_workbook(path)

    @cache
    def value(cell):
        if cell.data_type != "f":
            return cell.value
        names = _FUNCTIONS | {"read": lambda address: read(cell.parent, address)}
        names["ROW"] = lambda cells: np.array([c.row for c in cells().cells])
        return _or_else(lambda: eval(_as_python(cell.value), names), lambda: ERROR)

    def read(tab, address):
        if address in book.defined_names:
            address = book.defined_names[address].attr_text
        title, _, address = address.replace("$", "").rpartition("!")
        tab = book[re.sub("^'|'$", "", title).replace("''", "'")] if title else tab
        if ":" not in address:
            return _scalar(value(tab[address]))
        column = _Column(value(cell) for (cell,) in tab[address])
        column.cells = [cell for (cell,) in tab[address]]
        return column

    cells = [cell for tab in book for row in tab for cell in row if cell.value is not None]
    return {(cell.parent.title, cell.coordinate): value(cell) for cell in cells}


class _Column(list):
    cells = ()

    def __le__(self, limit):
        return [int(value <= limit) for value in self]


class _Blank(int):
    """Zero in arithmetic, but no number."""


class _Join:
    """`a + JOIN + b` is Excel's a & b, which takes numbers too."""

    def __init__(self, left=""):
        self.left = left

    def __radd__(self, left):
        return _Join(left)

    def __add__(self, right):
        return f"{self.left}{right}"


def _scalar(value):
    if value == ERROR:
        raise ValueError
    return _Blank() if value is None else value


def _as_python(formula):
    """Arguments become lambdas, so that IF and IFERROR evaluate only what they need."""
    words = []
    for token in Tokenizer(formula).items:
        text = token.value
        if token.type == "FUNC" and token.subtype == "OPEN":
            text += "lambda:"
        elif token.type == "SEP":
            text = ",lambda:"
        elif token.subtype == "TEXT":
            text = text[1:-1].replace('""', '"')
            assert len(text.encode("utf-16-le")) <= 2 * 255, "Excel would refuse the workbook"
            text = repr(text)
        elif token.subtype == "RANGE":
            if words and words[-1] == "ROW(lambda:" and ":" not in text:
                text += ":" + text.rpartition("!")[2]
            text = f"read({text!r})"
        else:
            text = {"<>": "!=", "=": "==", "&": "+JOIN+", "TRUE": "True"}.get(text, text)
        words.append(text)
    return "".join(words)


def _or_else(attempt, fallback):
    try:
        return attempt()
    except (TypeError, ValueError, IndexError):
        return fallback()


def _numbers(cells):
    column = cells if isinstance(cells, list) else [cells]
    return [value if type(_scalar(value)) in (int, float) else 0 for value in column]


def _exact(left, right):
    return np.array([v == right for v in left]) if isinstance(left, list) else left == right


def _match(key, column, _):
    return 1 + [fnmatch(str(v).lower(), key.lower()) for v in column].index(True)


def _eager(function):
    return lambda *arguments: function(*(argument() for argument in arguments))


_FUNCTIONS = {
    "IF": lambda test, yes, no: yes() if test() else no(),
    "IFERROR": _or_else,
    "ABS": _eager(abs),
    "AND": _eager(lambda *tests: all(tests)),
    "COUNTA": _eager(lambda column: sum(value is not None for value in column)),
    "EXACT": _eager(_exact),
    "INDEX": _eager(lambda column, row: _scalar(column[row - 1])),
    "ISNUMBER": _eager(lambda value: type(value) in (int, float)),
    "JOIN": _Join(),
    "MATCH": _eager(_match),
    "MAX": _eager(lambda array: int(array.max())),
    "MIN": _eager(lambda *numbers: min(n for cells in numbers for n in _numbers(cells))),
    "OR": _eager(lambda *tests: any(tests)),
    "POWER": _eager(pow),
    "SUM": _eager(lambda column: sum(_numbers(column))),
    "SUMIF": _eager(
        lambda keys, key, cells: sum(
            np.compress([k == key for k in keys], _numbers(cells)).tolist()
        )
    ),
    "SUMPRODUCT": _eager(
        lambda a, *more: np.prod([*map(_numbers, (a, *more))], axis=0).sum() if more else a
    ),
}
