"""The circuits and DC lines that are in service, as a function of the plan.

    in service = existing·(not retired)·(not replaced) + new·(not too early) − lost, and at least 0

A candidate DC line has a corridor of its own in the case, which counts its links and carries no
AC flow. Arrays have an entry for each corridor.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tep_ampl.network.case import Plan
from tep_ampl.network.extras import DcLine
from tep_ampl.problem.scenarios import Scenarios

Counts = Sequence[float] | np.ndarray

ALL = 1_000_000  # circuits or links: to lose more than there are is to lose all


class Contingency(NamedTuple):
    """What is lost together, by position in the case."""

    name: str
    circuits: tuple[tuple[int, int], ...] = ()  # a corridor that is no link's, and how many
    generators: tuple[int, ...] = ()  # positions in `Scenarios.units`
    dc_lines: tuple[tuple[int, int], ...] = ()  # a DC line, and how many of its links

    @property
    def single(self) -> bool:
        """It is the loss of one circuit, and no more."""
        return [count for _, count in self.circuits] == [1] and not (
            self.generators or self.dc_lines
        )


_NOTHING = Contingency("")


class Service:
    def __init__(self, scenarios: Scenarios) -> None:
        self._case = case = scenarios.case
        position = {corridor.id: c for c, corridor in enumerate(case.corridors)}
        rules = {position[p.corridor]: p for p in case.projects if p.corridor in position}
        stages = [scenarios.stage_case(t).corridors for t in range(len(scenarios.years))]
        # (stages, corridors): the existing circuits that have not retired, and where new ones serve
        self.existing = np.array([[c.existing for c in stage] for stage in stages], int)
        self.in_time = np.ones(self.existing.shape, bool)
        for t, year in enumerate(scenarios.years):
            for c, project in rules.items():
                if year is not None and project.first_year is not None:
                    self.in_time[t, c] = year >= project.first_year
        # Pairs of a corridor, and the one whose existing circuits it replaces.
        pairs = [(c, position[p.replaces]) for c, p in rules.items() if p.replaces in position]
        self.replacements = np.array(sorted(pairs), int).reshape(-1, 2)
        # By DC line, the corridor that counts its new links.
        self.links = {d: position[k.id] for d, k in enumerate(case.dc_lines) if k.max_new}
        self.is_link = np.isin(np.arange(len(position)), list(self.links.values()))
        scaled = any(line.existing != 1 for line in case.dc_lines)
        self.follows_plan = bool(pairs or self.links or scaled)

    def kept(self, stage: int, built: Counts) -> np.ndarray:
        """The existing circuits that are still there. With no counts, none is replaced."""
        existing = self.existing[stage].copy()
        if len(self.replacements) and len(built):
            new, old = self.replacements.T
            existing[old[(np.asarray(built)[new] > 0) & self.in_time[stage, new]]] = 0
        return existing

    def circuits(self, stage: int, built: Counts, replacing: Counts | None = None) -> np.ndarray:
        """Old and new, with nothing lost. `replacing` stands for `built` in what is replaced."""
        kept = self.kept(stage, built if replacing is None else replacing)
        return kept + np.asarray(built) * self.in_time[stage]

    def ac_circuits(
        self, stage: int, built: Counts, replacing: Counts | None = None,
        lost: Contingency = _NOTHING,
    ) -> np.ndarray:  # fmt: skip
        """Those that carry an AC flow after a contingency."""
        circuits = self.circuits(stage, built, replacing) * ~self.is_link
        for c, count in lost.circuits:
            circuits[c] = max(circuits[c] - count, 0)
        return circuits

    def new_circuits(self, stage: int, built: Plan, lost: Contingency) -> Plan:
        """The new ones among `ac_circuits`, where the existing ones are lost first."""
        idle = np.flatnonzero(self.is_link | ~self.in_time[stage]).tolist()
        if not (idle or lost.circuits):
            return built
        counts, kept = list(built), self.kept(stage, built)
        for c, count in lost.circuits:
            counts[c] = max(counts[c] - max(count - int(kept[c]), 0), 0)
        for c in idle:
            counts[c] = 0
        return tuple(counts)

    def link_counts(self, stage: int, built: Counts, lost: Contingency = _NOTHING) -> np.ndarray:
        """For each DC line, the links that are in service."""
        counts = np.array([line.existing for line in self._case.dc_lines], float)
        for d, c in self.links.items():
            counts[d] += built[c] * self.in_time[stage, c]
        for d, count in lost.dc_lines:
            counts[d] = max(counts[d] - count, 0)
        return counts

    def dc_lines(
        self, stage: int, least: Counts, most: Counts, lost: Contingency = _NOTHING
    ) -> tuple[DcLine, ...]:
        """Each line's links as one, with a range that holds every plan from `least` to `most`.

        Its fixed loss is that of the fewest links.
        """
        fewest, utmost = (self.link_counts(stage, end, lost).tolist() for end in (least, most))
        return tuple(
            line._replace(
                min_mw=min(low * line.min_mw, high * line.min_mw),
                max_mw=max(low * line.max_mw, high * line.max_mw),
                loss_mw=low * line.loss_mw, existing=1, cost=0.0, max_new=0,
            )
            for line, low, high in zip(self._case.dc_lines, fewest, utmost, strict=True)
        )  # fmt: skip

    def takes_away(self, lost: Contingency, circuits: np.ndarray) -> bool:
        """Whether a grid with these `circuits` has anything that the contingency names."""
        lines, new = self._case.dc_lines, self.links
        links = (lines[d].existing or (d in new and circuits[new[d]]) for d, _ in lost.dc_lines)
        own = (circuits[c] > 0 and not self.is_link[c] for c, _ in lost.circuits)
        return bool(lost.generators) or any(own) or any(links)
