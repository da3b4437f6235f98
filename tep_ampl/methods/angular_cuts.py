"""The angular cuts of chapter 4, generated along the flow directions that the relaxations share."""

import random
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, permutations

from tep_ampl.errors import InputError
from tep_ampl.methods import paths
from tep_ampl.methods.cut_builders import (
    FORMS,
    Bounding,
    bounding_cuts,
    cut_through,
    cut_type,
    held_in,
)
from tep_ampl.models.cut import Cut, Signed
from tep_ampl.models.stack import Stack
from tep_ampl.network.arrays import GridArrays
from tep_ampl.network.case import Case
from tep_ampl.problem import Problem
from tep_ampl.runtime.run import Run

__all__ = ["FORMS", "Counts", "count_cuts", "cut_through", "generate_cuts", "parse_counts"]

TYPES = ("type 1", "type 2", "type 3", "type 4")
MAX_LENGTH = 8  # corridors in a path
MAX_PATHS = 200  # from one bus

Counts = tuple[int, ...] | None  # the most cuts of each type; None for all, with those of 4.1


def parse_counts(text: str) -> Counts:
    if text.strip().lower() == "all":
        return None
    words = [word.strip() for word in text.split(",")]
    if len(words) != len(TYPES) or not all(word.isdecimal() for word in words):
        raise InputError(
            f"cuts are 'all' or a count for each of types 1 to 4, such as 3,3,0,0, not '{text}'"
        )
    return tuple(map(int, words))


def generate_cuts(
    case: Case,
    directions: Sequence[int],
    counts: Counts | str = None,
    form: str = "flow",
    seed: int = 0,
    max_length: int = MAX_LENGTH,
    max_paths: int = MAX_PATHS,
) -> list[Cut]:
    """Draw cuts in a seeded random order. Directions choose them; validity never rests on them."""
    counts = parse_counts(counts) if isinstance(counts, str) else counts
    boundings = _boundings(case.grid, directions, max_length, max_paths)
    if counts is None:
        boundings += _parallel_circuits(case.grid, directions)
    random.Random(seed).shuffle(boundings)

    left = dict(zip(TYPES, counts, strict=True)) if counts is not None else None
    drawn: dict[Cut, Cut] = {}
    for cut in bounding_cuts(case, boundings, form):
        row = replace(cut, kind="", text="")  # in angle form, several paths give the same row
        if row in drawn or (left is not None and left.get(cut.kind, 0) <= 0):
            continue
        drawn[row] = cut
        if left is not None:
            left[cut.kind] -= 1
    return list(drawn.values())


def cuts_in_conditions(
    problem: Problem, directions: Sequence[Sequence[int]], counts: str, form: str, run: Run
) -> list[Cut]:
    """Cuts for each stage's peak, and for the other conditions while there is time.

    An outage changes the paths and their spans, so each condition's are drawn on its own copy.
    They follow the `directions` of its stage.
    """
    conditions, stack = problem.conditions, Stack.of(problem)
    cuts: list[Cut] = []
    for q in dict.fromkeys([*conditions.peaks, *conditions.all]):
        if q in conditions.peaks or not run.stopped:
            case, along = stack.case_in(q), directions[conditions.stage_of(q)]
            cuts += held_in(
                conditions, q, generate_cuts(case, along, counts, form, run.options.seed)
            )
    return cuts


def count_cuts(case: Case, directions: Sequence[int]) -> Counter[str]:
    """How many cuts of each kind "all" gives in flow form, without the cost of their big-Ms."""
    along_paths = _boundings(case.grid, directions, MAX_LENGTH, MAX_PATHS)
    return Counter(b.kind for b in (*along_paths, *_parallel_circuits(case.grid, directions)))


def _boundings(
    grid: GridArrays, directions: Sequence[int], max_length: int, max_paths: int
) -> list[Bounding]:
    found = directed_paths(grid, directions, max_length, max_paths)
    return [*_single_paths(grid, found), *_parallel_paths(grid, found)]


def directed_paths(
    grid: GridArrays, directions: Sequence[int], max_length: int, max_paths: int
) -> list[Signed]:
    """From each bus, breadth first, the simple paths that follow the directions."""
    leaving: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for c, direction in zip(range(grid.corridor_count), directions, strict=True):
        if direction and grid.existing[c] + grid.max_new[c] > 0:
            near, far = paths.ends(grid, ((c, direction),))
            leaving[near].append((c, int(direction), far))

    def starting_at(start: int) -> Iterator[Signed]:
        queue: deque[tuple[Signed, tuple[int, ...]]] = deque([((), (start,))])
        while queue:
            path, buses = queue.popleft()
            for c, sign, far in leaving.get(buses[-1], ()):
                if far not in buses and len(path) < max_length:
                    queue.append(((*path, (c, sign)), (*buses, far)))
                    yield queue[-1][0]

    return [path for bus in sorted(leaving) for path in islice(starting_at(bus), max_paths)]


def _single_paths(grid: GridArrays, found: Sequence[Signed]) -> Iterator[Bounding]:
    """Types 1 and 3, from paths of maximum length (5.5): none of their type extends either end."""
    kinds = {path: cut_type(grid, path, path) for path in found}
    extended = {(part, kind) for path, kind in kinds.items() for part in (path[:-1], path[1:])}
    for path, kind in kinds.items():
        if len(path) > 1 and (path, kind) not in extended:
            yield Bounding(kind, path, path)


def _parallel_paths(grid: GridArrays, found: Sequence[Signed]) -> Iterator[Bounding]:
    """Types 2 and 4, and the loops of 4.1.2: each path under the least one that runs beside it."""
    groups = defaultdict(list)
    for path in found:
        start, *inner, end = paths.buses_along(grid, path)
        groups[start, end].append((paths.span(grid, path), path, set(inner)))
    for group in groups.values():
        group.sort(key=lambda member: member[0])
        for span, path, inner_buses in group:
            least: dict[str, Signed] = {}
            for other_span, other, other_buses in group:
                if other_span < span and inner_buses.isdisjoint(other_buses):
                    least.setdefault(cut_type(grid, path, other), other)
            for kind, by in least.items():
                yield Bounding(kind, path, by)
                if kind == "type 2" and (len(path) == 1) != (len(by) == 1):
                    yield Bounding("loop", path, by, two_sided=False)


def _parallel_circuits(grid: GridArrays, directions: Sequence[int]) -> Iterator[Bounding]:
    """4.1.1: the lesser x·capacity of two established corridors between two buses binds both."""
    groups = defaultdict(list)
    for c in range(grid.corridor_count):
        if grid.existing[c] > 0:
            groups[frozenset((grid.tail[c], grid.head[c]))].append(c)
    for group in groups.values():
        for wide, narrow in permutations(group, 2):
            if grid.angle_limit[narrow] < grid.angle_limit[wide]:
                sign = int(directions[wide]) or 1
                same_way = sign if grid.tail[narrow] == grid.tail[wide] else -sign
                path, by = ((wide, sign),), ((narrow, same_way),)
                yield Bounding("parallel circuits", path, by, two_sided=not directions[wide])
