"""Each feature of a study, as the way to drop it. It binds if that changes the optimum."""

from collections import Counter
from dataclasses import replace
from math import inf

from studies import BruteForce
from studies_random import random_study


def _rows(table, **fields):
    def drop(study):
        rows = getattr(study.case, table)
        return study.with_case(**{table: tuple(row._replace(**fields) for row in rows)})

    return drop


def _table(name):
    return lambda study: study.with_case(**{name: ()})


def _option(name):
    return lambda study: study.with_options(**{name: None})


def _outages(keep=lambda row: True, **fields):
    def drop(study):
        rows = tuple(row._replace(**fields) for row in study.outage_rows if keep(row))
        return replace(study, outage_rows=rows)

    return drop


FEATURES = {
    "cost steps": _rows("generators", cost_steps=()),
    "minimums": _rows("generators", gen_min_mw=0),
    "unit profiles": _rows("generators", profile=""),
    "unit dates": _rows("generators", first_year=None, last_year=None),
    "load profiles": _table("load_profiles"),
    "shed price": _option("shed_price"),
    "losses": _option("losses"),
    "N-1": _option("outages"),
    "outage file": _outages(lambda row: False),
    "lost together": _outages(contingency=""),
    "several circuits": _outages(circuits=""),
    "lost units": _outages(lambda row: not row.generator),
    "lost links": _outages(lambda row: not row.dc_line),
    "emergency ratings": _option("emergency_rating"),
    "preventive": _option("preventive"),
    "secure hours": _option("secure_hours"),
    "exclusive groups": _rows("projects", exclusive_group=""),
    "bundles": _rows("projects", bundle=""),
    "replacements": _rows("projects", replaces=""),
    "first years": _rows("projects", first_year=None),
    "last years": _rows("projects", last_year=None),
    "budgets": _table("budgets"),
    "min_new": _table("commitments"),
    "candidate links": _rows("dc_lines", max_new=0),
    "link losses": _rows("dc_lines", loss_mw=0, loss_share=0),
    "angle limits": _rows("corridors", angle_min_deg=-inf, angle_max_deg=inf),
    "phase shifts": _table("shifts"),
}


def binding_counts(kind, seeds):
    """For each feature, the studies that have it, and those in which it binds."""
    present, binding = Counter(), Counter()
    for seed in seeds:
        study = random_study(kind, seed)
        cost = BruteForce(study).optimum().cost
        present["feasible"] += 1
        binding["feasible"] += cost is not None
        for name, drop in FEATURES.items():
            without = drop(study)
            if without != study and (name != "lost together" or _has_joint_outage(study)):
                other = BruteForce(without).optimum().cost
                present[name] += 1
                binding[name] += (
                    other != cost if None in (other, cost) else abs(other - cost) > 1e-4
                )
    return present, binding


def _has_joint_outage(study):
    names = [row.contingency for row in study.outage_rows if row.contingency]
    return len(set(names)) < len(names)
