"""Follow a .run script as AMPL would, and hand each of its solves to GLPK."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from glpk_alone import glpk_optimum

_STATEMENT = re.compile(r"""\s*(\w+)\s*((?:"[^"\n]*"|'[^'\n]*'|[^;"'])*);""")
_AMPL_BUILT_INS = "param solve_result symbolic := 'solved';\nparam _solve_elapsed_time := 0;\n"


@dataclass
class Solve:
    """What a script does between one `reset` and the next."""

    model: Path | None = None
    data: list[Path] = field(default_factory=list)
    sets: str = ""  # its `let` commands, as data
    solved: bool = False
    prints: str = ""

    def files(self, folder, more_model=""):
        """The model and data files for GLPK, which reads `solve` and `printf` in a model."""
        model, sets = folder / "script.mod", folder / "script.dat"
        text = self.model.read_text("ascii") + more_model + _AMPL_BUILT_INS
        model.write_text(f"{text}solve;\n{self.prints}end;\n", "ascii")
        sets.write_text(f"{self.sets}end;\n", "ascii")
        return [model, *self.data, sets]

    def run(self, folder, more_model=""):
        """The optimum, and the lines that the script prints."""
        output = folder / "printed.txt"
        optimum = glpk_optimum(*self.files(folder, more_model), output=output)
        return optimum, output.read_text("ascii").splitlines()


def follow(script, working_folder):
    """A script's options and solves. Any command or order of commands not known here fails."""
    code = re.sub(r"#.*", "", script.read_text("ascii"))
    assert not _STATEMENT.sub("", code).strip()
    options, solves = {}, []
    for command, rest in _STATEMENT.findall(code):
        if command == "option":
            name, value = rest.split(maxsplit=1)
            assert name not in options and not solves
            options[name] = value.strip("'")
        elif command == "reset":
            solves.append(Solve())
        else:
            _obey(solves[-1], command, rest, working_folder)
    assert all(solve.solved and solve.prints for solve in solves)
    return options, solves


def _obey(solve, command, rest, working_folder):
    assert solve.solved == (command == "printf")
    assert (solve.model is None) == (command == "model")
    if command == "model":
        solve.model = working_folder / rest
    elif command == "data":
        solve.data.append(working_folder / rest)
    elif command == "let":
        name, members = re.fullmatch(r"(\w+) := \{([\d, ]+)\}", rest).groups()
        solve.sets += f"set {name} := {members};\n"
    elif command == "solve":
        solve.solved = True
    else:
        assert command == "printf"
        solve.prints += f"printf {rest};\n"
