"""The generator of the data files in ampl/thesis: `python -m reproduce.thesis_data`."""

import textwrap
from collections.abc import Iterator, Sequence

from reproduce.tables.angular import printed_cuts
from reproduce.tables.cycles import printed_cycles
from reproduce.verdicts import published
from tep_ampl.formats import read_case
from tep_ampl.methods import paths
from tep_ampl.methods.angular_cuts import TYPES, generate_cuts
from tep_ampl.methods.directions import agreed_directions
from tep_ampl.methods.low_effort import low_effort
from tep_ampl.models.cut import Cut, Signed
from tep_ampl.network.case import Case
from tep_ampl.runtime.resources import MODEL_FILES

FOLDER = MODEL_FILES / "thesis"
_WIDTH = 100


def data_files() -> dict[str, str]:
    """The text of each file, by its name."""
    south, colombia, bnn = map(read_case, ("south46", "colombia93", "bnn87"))
    files = {
        "south46-cycles.dat": _cycles(south, "The critical cycles of Table 7, with erratum 4."),
        "colombia93-cycles.dat": _cycles(
            colombia, "The critical cycles of Table 8, with erratum 4."
        ),
        "south46-cuts.dat": _cuts(south, "The angular cuts of Table 9.", printed_cuts(south)),
        "bnn87-cuts.dat": _cuts(
            bnn, "The angular cuts of Table 11, with erratum 7.", printed_cuts(bnn)
        ),
        "south46-drawn-cuts.dat": _cuts(
            south,
            "Cuts for Table 13. The thesis doesn't print its own, so these are ours: three of each "
            "of types 1 to 4, in that order, drawn at random along the low-effort flows.",
            drawn_cuts(south),
        ),
        **{f"bnn87-{name.lower()}.dat": _limits(bnn, name) for name in ("Opc1", "Opc2", "Opc3")},
    }
    return {name: "\n".join(lines) + "\n" for name, lines in files.items()}


def drawn_cuts(case: Case) -> list[Cut]:
    """Three cuts of each type. Low effort alone guides them, since its flows are unique."""
    directions = agreed_directions({"low-effort": low_effort(case).flow}, ["low-effort"])
    cuts = generate_cuts(case, directions, "3,3,3,3", "flow", seed=0)
    return sorted(cuts, key=lambda cut: TYPES.index(cut.kind))


def _bounding_path(case: Case, cut: Cut) -> Signed:
    buses = cut.text.rpartition("span of ")[2]  # a Cut names it only in its text
    return paths.path_through(case, buses.split("-"))


def _header(case: Case, title: str, model: str) -> Iterator[str]:
    usage = f"For {model}, after systems/{case.name}.dat, whose corridor numbers it uses."
    for text in title, usage, "Written by `python -m reproduce.thesis_data`.":
        yield from (f"# {line}" for line in textwrap.wrap(text, _WIDTH - 2))
    yield ""


def _directions(case: Case, numbered: Sequence[tuple[int, Signed]]) -> Iterator[str]:
    yield "# Each path's buses, and then its corridors, each with its direction."
    yield "param direction :="
    for number, path in numbered:
        yield f"  [{number},*]  # {paths.describe(case, path)}"
        steps = [f"{c + 1:5d} {sign:2d}" for c, sign in path]
        yield from ("  " + " ".join(steps[first : first + 10]) for first in range(0, len(path), 10))
    yield ";"


def _cycles(case: Case, title: str) -> Iterator[str]:
    cycles = [cycle.drops for cycle in printed_cycles(case)]
    yield from _header(case, title, "cycles.mod")
    yield from (f"param cycle_count := {len(cycles)};", "")
    yield from _directions(case, list(enumerate(cycles, 1)))


def _cuts(case: Case, title: str, cuts: Sequence[Cut]) -> Iterator[str]:
    numbered = list(enumerate(cuts, 1))
    bounding = {number: _bounding_path(case, cut) for number, cut in numbered}
    yield from _header(case, title, "reduced-cuts.mod")
    yield from (f"param cut_count := {len(cuts)};", "", "param:  first_bus  last_bus  two_sided :=")
    for number, cut in numbered:
        first, last = (case.buses[b].label for b in paths.ends(case.grid, bounding[number]))
        yield f"{number:6d} {first:>10} {last:>9} {cut.two_sided:10d}"
    yield from (";", "")
    for number, path in bounding.items():
        corridors = " ".join(str(c + 1) for c, _ in path)
        yield f"set BOUNDING[{number}] := {corridors};  # {paths.describe(case, path)}"
    yield ""
    yield from _directions(case, [(number, cut.drops) for number, cut in numbered if cut.drops])


def _limits(case: Case, column: str) -> Iterator[str]:
    title = f"{column} of Table 6: the most new circuits in each corridor."
    yield from _header(case, title, "any model here")
    yield "param allowed :="
    limits = zip(case.corridors, published.table6_column(column), strict=True)
    for number, (corridor, limit) in enumerate(limits, 1):
        yield f"{number:5d} {limit:3d}  # {corridor.from_bus}-{corridor.to_bus}"
    yield ";"


if __name__ == "__main__":
    for name, text in data_files().items():
        (FOLDER / name).write_text(text, encoding="ascii", newline="\n")
        print(FOLDER / name)
