"""What a param's name says: its column, and by an affix the things that it belongs to."""

import re
from collections import defaultdict
from collections.abc import Iterator

from tep_ampl.formats import schema, units
from tep_ampl.formats.dat.syntax import Block
from tep_ampl.formats.headers import EXACT, LOOSE, VARIANT, Heading, read_heading, split_words
from tep_ampl.formats.joining.parts import kind_in
from tep_ampl.formats.joining.table import says_bus
from tep_ampl.formats.joining.titles import read_title
from tep_ampl.formats.schema import BUSES, CORRIDORS, Column, Layout

_POWERS = "generators", "loads"
_NO_AFFIX = re.compile(r"min|max|q|r|total|from|to|f|i|j|cost|x|b|dc")


class Names:
    """The names of a file's params, each split into a core and an affix.

    `x_c`, `fmax_c` and `cost_c` are `x`, `fmax` and `cost` of the circuits marked `c`.
    """

    def __init__(self, blocks: list[Block], meant: dict[str, str]) -> None:
        """`meant` has a known name for each param that a mapping gives a meaning."""
        names = [name for block in blocks for name in block.params]
        self._parts = {name: ("", name) for name in names}
        claimed = {heading.column for name in names if (heading := _as_it_stands(name))}
        for name in (name for name in names if not read_heading(name, BUSES)):
            for affix, core, column in _splits(name):
                if len(affix) > 2 and read_title(affix).bare and column not in claimed:
                    self._parts[name] = affix, core
        self._strip_shared(names, glued=False)
        for block in blocks:
            if block.set_name:
                self._strip_shared(block.params, glued=True)
        for name in meant.keys() & set(names):
            if not _is_known(self.core(name)):
                self._parts[name] = self._parts[name][0], meant[name]

    def _strip_shared(self, names: list[str], glued: bool) -> None:
        """Take off each affix that the names of two columns share."""
        shared: dict[str, dict[str, tuple[str, Column]]] = defaultdict(dict)
        for name in names:
            for affix, core, column in _splits(name, glued):
                shared[affix][name] = core, column
        for affix, cores in sorted(shared.items(), key=lambda item: len(item[1])):
            columns = {column for _, column in cores.values()}
            # `Pd_1` is a load in stage 1, but `x_t` is the reactance of a transformer.
            if len(columns) > 1 and (schema.REACTANCE in columns or not VARIANT.fullmatch(affix)):
                self._parts |= {name: (affix, core) for name, (core, _) in cores.items()}

    def core(self, name: str) -> str:
        return self._parts[name][1]

    def affix(self, block: Block) -> str:
        return next((affix for name in block.params if (affix := self._parts[name][0])), "")

    def subject(self, block: Block) -> str:
        return read_title(block.set_name).subject or read_title(self.affix(block)).subject

    def heading(self, name: str, layout: Layout) -> Heading | None:
        return read_heading(self.core(name), layout)

    def columns(self, names: list[str], layout: Layout) -> set[Column]:
        return {heading.column for name in names if (heading := self.heading(name, layout))}

    def _is_of_plants(self, block: Block) -> bool:
        columns = self.columns(block.params, BUSES)
        return schema.GEN_MAX in columns and schema.DEMAND not in columns

    def bus_param(self, block: Block) -> str | None:
        """In a table of generators, the param that gives the bus of each."""
        for name in block.params:
            core = re.sub(r"(?i)^g(e[nr])?_?(?=bus|nod|bar|loc)|_?g(e[nr])?$", "", self.core(name))
            if core.lower() in ("loc", "location", "site") and self._is_of_plants(block):
                return name
            heading = read_heading(core, BUSES)
            labels = heading and heading.column is schema.LABEL and says_bus(core)
            if labels and "name" not in split_words(core):
                return name
        return None


def _is_known(core: str) -> bool:
    """Whether a name has a meaning of its own. A mapping can change that, but not its table."""
    layouts = BUSES, CORRIDORS, schema.DC_LINES
    return bool(kind_in(core)) or any(read_heading(core, layout) for layout in layouts)


def _as_it_stands(name: str) -> Heading | None:
    found = (read_heading(name, layout) for layout in (BUSES, CORRIDORS))
    return next((h for h in found if h and h.rank in (EXACT, LOOSE)), None)


def _splits(name: str, glued: bool = False) -> Iterator[tuple[str, str, Column]]:
    """Each way to take an affix off either end of a name, with what is left and its column."""
    if _as_it_stands(name):
        return
    joints = list(re.finditer("_" if "_" in name else "(?<=[a-z])(?=[A-Z])", name))
    options = [(name[: j.start()], name[j.end() :]) for j in joints[:1]]
    options += [(name[j.end() :], name[: j.start()]) for j in joints[-1:]]
    whole = read_heading(name, BUSES)
    if whole and whole.column is schema.LABEL:  # `gen_bus` is a bus, and no bus's generation
        options = [
            (affix, core) for affix, core in options if read_title(core).subject not in _POWERS
        ]
    letters = [(name[-1:], name[:-1])] if glued else []
    if glued and name[:1].lower() in ("n", "e"):
        letters.append((name[:1], name[1:]))
    for affix, core in options or letters:
        marks = not (_NO_AFFIX.fullmatch(affix.lower()) or units.is_unit(affix.lower()))
        found = [h for layout in (CORRIDORS, BUSES) if (h := read_heading(core, layout))]
        if marks and found:
            yield affix, core, min(found, key=lambda heading: heading.rank).column
