"""Follow the statements of a MATPOWER file as far as they can be followed without MATLAB."""

import re
from contextlib import suppress
from math import nan

from tep_ampl.errors import InputError
from tep_ampl.formats.matpower.columns import COLUMNS, READ
from tep_ampl.formats.matpower.matlab import (
    Matrix,
    NotUnderstood,
    Statement,
    evaluate,
    matrix,
    statements,
)
from tep_ampl.formats.text import one_line
from tep_ampl.network.validation import quoted, warn

# The constants of MATPOWER's idx_bus, idx_gen and idx_brch.
_CONSTANTS = {"PQ": 1.0, "PV": 2.0, "REF": 3.0, "NONE": 4.0} | {
    name.upper(): float(at)
    for table in ("bus", "gen", "branch")
    for at, name in enumerate(COLUMNS[table], 1)
}
_ASSIGNMENT = re.compile(r"([\w.]+)\s*(?:\(([^=]*)\)\s*)?=(?!=)\s*(.+)", re.DOTALL)
_HARMLESS = re.compile(
    r"(define_constants|end|endif|endfunction|return|\[[^=]*\]\s*=\s*idx_\w+"
    r"|(\w+)\s*=\s*toggle_dcline\(\s*\2\s*,\s*'on'\s*\))$"
)
_OPENS = re.compile(r"(if|for|parfor|while|switch|try)\b")
_CLOSES = re.compile(r"end(if|for|while|switch|_try_catch)?$")
_CONTROL = re.compile(rf"{_OPENS.pattern}|(else|elseif|function|return)\b")


class Script:
    """The matrices and numbers that a file leaves in its struct, by the name of their field."""

    def __init__(self, text: str, place: str) -> None:
        self.place = place
        self.matrices: dict[str, Matrix] = {}
        self.numbers: dict[str, float] = {}
        self.version = ""  # of the format, if the file says
        self._variables = dict(_CONSTANTS)
        self._prefix = "mpc."
        self._certain = True  # that the next statement runs, and runs once
        self._skipped_blocks = 0  # how deep we are in a branch of an `if` that doesn't run
        for count, statement in enumerate(statements(text, place)):
            if count == 0 and statement.text.startswith("function"):
                result = re.match(r"function\s+(\w+)\s*=", statement.text)
                self._prefix = f"{result[1]}." if result else ""  # version 1 has no struct
                self.version = "" if result else "1"
            elif not self._steers(statement.text):
                self._follow(statement)

    def _steers(self, text: str) -> bool:
        """Take an `if` whose condition is a known number. True if the statement is dealt with."""
        if self._skipped_blocks == 1 and re.match(r"else(if)?\b", text):
            self._skipped_blocks = 0
            return text == "else"
        if self._skipped_blocks:
            self._skipped_blocks += bool(_OPENS.match(text)) - bool(_CLOSES.match(text))
            return True
        if self._certain and text == "else":
            self._skipped_blocks = 1
            return True
        if self._certain and re.match(r"if\b", text):
            with suppress(NotUnderstood):
                self._skipped_blocks = int(evaluate(text[2:], self._look_up) == 0)
                return True
        return False

    def _follow(self, statement: Statement) -> None:
        text, place = statement.text, f"{self.place}, line {statement.line}"
        self._certain &= not _CONTROL.match(text)
        assignment = _ASSIGNMENT.fullmatch(text)
        try:
            if _HARMLESS.match(text):
                return
            if not assignment:
                raise NotUnderstood
            self._assign(statement, *assignment.groups())
        except NotUnderstood:
            shown = quoted(one_line(text[:200]))
            if self._changes_the_grid(text):
                raise InputError(
                    f"{place}: {shown} changes the data in a way that only MATLAB can compute. "
                    "Load the case there and write it out with savecase."
                ) from None
            for name in re.findall(r"[\w.]+", text.partition("=")[0].partition("(")[0]):
                self._variables.pop(name, None)  # it may have changed
            if not assignment or (self._prefix and assignment[1].startswith(self._prefix)):
                warn(place, f"skipped {shown}: statements are not run")

    def _changes_the_grid(self, text: str) -> bool:
        target, equals, _ = re.sub("[=~<>]=", "", text).rpartition("=")
        prefix = re.escape(self._prefix)
        whole = rf"|\b{prefix[:-2]}\b(?!\.\w)" if prefix else ""
        changed = rf"\b{prefix}({'|'.join(COLUMNS)}|baseMVA)\b{whole}"
        return bool(equals and re.search(changed, target)) and not text.startswith("function")

    def _assign(self, statement: Statement, name: str, subscripts: str | None, value: str) -> None:
        field = name.removeprefix(self._prefix) if name.startswith(self._prefix) else None
        if not self._certain:
            raise NotUnderstood
        if subscripts is not None:
            self._edit(name, subscripts, value)
        elif field and value[0] in "[{":
            self.matrices[field] = matrix(statement, value)
        elif field in COLUMNS or name == self._prefix[:-1]:
            if not re.fullmatch(r"struct(\(\s*\))?|\[\s*\]|zeros\(\s*0\s*,\s*\d+\s*\)", value):
                raise NotUnderstood
        elif field == "version":
            self.version = value.strip("'\"")
        elif value == "idx_dcline":
            places = enumerate(COLUMNS["dcline"], 1)
            self._variables |= {f"{name}.{column.upper()}": float(at) for at, column in places}
        elif field == "baseMVA" or not (field and value[0] in "'\""):
            self._variables[name] = evaluate(value, self._look_up)
            if field:
                self.numbers[field] = self._variables[name]

    def _edit(self, name: str, subscripts: str, value: str) -> None:
        """Follow `mpc.bus(:, [PD QD]) = mpc.bus(:, [PD QD]) / 1e3` and `mpc.gen(2, PMAX) = 0`."""
        table = self._table(name)
        chosen, _, columns = (part.strip() for part in subscripts.partition(","))
        every = range(len(table.rows))
        rows = every if chosen == ":" else self._positions(chosen, len(table.rows))
        width = min((len(row.entries) for row in table.rows), default=0)
        field = name.removeprefix(self._prefix)
        names = table.column_names or COLUMNS.get(field, [])
        needed = set(READ.get(field, names)) - {"base_kv"}
        own = re.escape("".join(f"{name}({subscripts})".replace(",", " ").split()))
        own = r"[\s,]*".join(re.findall(r"\\?.", own))
        formula = re.sub(own, "own__", value)
        for column in self._positions(columns, width):
            for row in (table.rows[r] for r in rows):
                old = row.entries[column]
                self._variables["own__"] = old if isinstance(old, float) else nan
                try:
                    row.entries[column] = float(f"{evaluate(formula, self._look_up):.15g}")
                except NotUnderstood:
                    if column >= len(names) or names[column].lower() in needed:
                        raise
                    row.entries[column] = nan  # so that whatever is computed from it is refused

    def _positions(self, text: str, size: int) -> list[int]:
        words = text[1:-1].replace(",", " ").split() if text.startswith("[") else [text]
        return [_position(evaluate(word, self._look_up), size) for word in words]

    def _table(self, name: str) -> Matrix:
        table = self.matrices.get(name.removeprefix(self._prefix))
        if table is None or not name.startswith(self._prefix):
            raise NotUnderstood
        return table

    def _look_up(self, name: str, subscripts: list[float]) -> float:
        if not subscripts and name in self._variables:
            return self._variables[name]
        rows = self._table(name).rows
        if len(subscripts) == 2:
            entries = rows[_position(subscripts[0], len(rows))].entries
            if isinstance(entry := entries[_position(subscripts[1], len(entries))], float):
                return entry
        raise NotUnderstood


def _position(subscript: float, size: int) -> int:
    if not (1 <= subscript <= size and subscript.is_integer()):
        raise NotUnderstood
    return int(subscript) - 1
