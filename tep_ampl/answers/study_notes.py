"""Sentences that say which of a case's outages, profiles, losses and projects were applied."""

from tep_ampl.network.validation import listed, named
from tep_ampl.problem import Problem
from tep_ampl.problem.conditions import Conditions

_MOST_HOURS_NAMED = 6


def outage_notes(conditions: Conditions, every: bool) -> list[str]:
    """`every` says that all corridors were asked for, and not a list."""
    case, others, rating = conditions.case, conditions.contingencies, conditions.emergency_rating
    count, sentences = len(conditions.outages), []
    if count:
        where = f"the {count:,} listed corridors" if count != 1 else "the listed corridor"
        sentences.append(
            f"Any one circuit, old or new, of {'any corridor' if every else where} may be lost "
            "with no load shed."
        )
    if others:
        names = named("contingency", "contingencies", [lost.name for lost in others])
        sentences.append(f"No load may be shed after {names}.")
    dispatch = "stays as it was (preventive)" if conditions.preventive else "may change"
    limits = f"are multiplied by {rating:g}" if rating != 1 else "stay as they are"
    limits = f"ratings and angle limits {limits}"
    if conditions.own_emergency_ratings:
        limits = "each circuit has its own emergency rating, or else its normal one"
    sentences.append(f"After an outage the dispatch {dispatch}, and {limits}.")
    if not any(lost.generators or lost.dc_lines for lost in others):
        sentences.append(f"Generators{' and DC lines' if case.dc_lines else ''} are never lost.")
    elif conditions.preventive:
        sentences.append("It does change where a unit or a DC line is lost, to make up for that.")
    notes = [" ".join(sentences)]
    if conditions.secure is not None:
        hours = list(dict.fromkeys(conditions.snapshots[s].scenario for s in conditions.secure))
        notes.append(
            f"The outages were taken in {len(conditions.secure):,} of the "
            f"{len(conditions.snapshots):,} scenarios, and the others need not be secure: "
            f"{listed(hours, _MOST_HOURS_NAMED)}. --secure-hours chooses them."
        )
    if case.emergency_ratings and not conditions.own_emergency_ratings:
        notes.append(
            "The case's own emergency ratings were not used: --emergency-rating case takes them."
        )
    if conditions.own_emergency_ratings:
        own = dict(case.emergency_ratings)
        notes += case.rating_notes
        if low := [c.id for c in case.corridors if own.get(c.id, c.capacity_mw) < c.capacity_mw]:
            which = named("corridor", "corridors", low)
            notes.append(f"emergency_mw is below the normal rating of {which}, so that is used.")
    return notes


def study_notes(problem: Problem) -> list[str]:
    case, notes = problem.case, []
    if case.profiles:
        rows = len(case.profiles.scenarios)
        notes.append(f"Each of the {rows:,} rows of the profiles is a scenario of every year.")
    if case.lossy:
        notes.append(
            "A circuit that carries f MW loses r f² / base MW, half at each end, and its rating "
            "limits |f| plus half the loss."
        )
        notes += case.loss_notes
        given = dict(case.resistances).keys() | {line.id for line in case.dc_lines if line.max_new}
        if lacking := [corridor.id for corridor in case.corridors if corridor.id not in given]:
            notes.append(f"With no r_pu, {named('corridor', 'corridors', lacking)} lost nothing.")
    return [*notes, *_project_notes(problem)]


def _project_notes(problem: Problem) -> list[str]:
    case, allowed, dated = problem.case, problem.allowed, problem.conditions.years != (None,)
    dates = sum((row.first_year, row.last_year) != (None, None) for row in case.projects)
    dates += sum((row.first_year, row.last_year) != (None, None) for row in case.generators)
    rules = {
        ("exclusive group", "exclusive groups"): len(allowed.exclusive_groups),
        ("bundle", "bundles"): len(allowed.bundles),
        ("replacement", "replacements"): len(problem.conditions.service.replacements),
        ("corridor or unit with dates", "corridors and units with dates"): dates if dated else 0,
        ("budget", "budgets"): sum(budget < float("inf") for budget in allowed.budgets),
        ("candidate DC line", "candidate DC lines"): len(problem.conditions.service.links),
    }
    applied = [f"{n:,} {one if n == 1 else more}" for (one, more), n in rules.items() if n]
    notes = [f"The case's projects were applied: {listed(applied)}."] if applied else []
    if dates and not dated:
        notes.append(
            "The case has no years, so its first and last years had no effect: every unit and "
            "circuit serves."
        )
    return notes
