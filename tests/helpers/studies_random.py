"""Seeded studies on grids small enough for brute force, made so that their features bind."""

from dataclasses import replace
from functools import cache
from math import degrees, prod
from random import Random

from studies import BruteForce, Outage, Study

from tep_ampl import Bus, Case, Corridor
from tep_ampl.network.extras import Commitment, DcLine, PhaseShift, ScenarioRow
from tep_ampl.network.operating_data import Generator, LoadProfile, Profiles, Resistance
from tep_ampl.network.projects import Budget, EmergencyRating, Project

KINDS = "operation", "losses", "projects", "contingencies", "mixed"
_MOST_SCHEDULES, _MOST_PLANS = 2500, 150
_MOST_PRICED_PLANS = 64  # under `total`, nearly every plan gets its LPs


@cache
def random_study(kind, seed):
    assert kind in KINDS
    draft = _Draft(Random(f"{kind} {seed}"), kind)
    study = _with_tight_load(draft, f"{kind}-{seed}")
    return _with_binding_rules(study, draft.rng) if draft.has_projects else study


class _Draft:
    """A meshed core of buses A, B and C, and beyond it D and E, which may hang by a thread."""

    def __init__(self, rng, kind):
        self.rng, mixed = rng, kind == "mixed"
        self.has_projects = kind == "projects" or (mixed and self.chance(0.85))
        outages = kind == "contingencies" or self.chance(
            {"mixed": 0.6, "operation": 0.25}.get(kind, 0.15)
        )
        total = kind == "operation" or self.chance({"mixed": 0.45, "losses": 0.4}.get(kind, 0))
        losses = kind == "losses" or (mixed and self.chance(0.2))
        stages = rng.choice([1, 2, 2, 2, 3] if self.has_projects else [1, 1, 2])
        self.years = [2030, 2034, 2041][:stages] if stages > 1 else [None]
        self.options, self.tables, self.outage_rows = {}, {}, ()
        self.projects, self.links = {}, []
        self.add_grid()
        self.add_units(total)
        self.add_scenarios(total or self.chance(0.4))
        if self.has_projects:
            self.add_projects()
        if self.chance(0.5 if self.has_projects else 0.25):
            self.add_link()
        if total:
            self.add_objective()
        if losses:
            self.add_losses()
        if outages:
            self.add_outages()
        self.cut_choices(_MOST_PRICED_PLANS if total else _MOST_PLANS)

    def chance(self, probability):
        return self.rng.random() < probability

    def add_corridor(self, ends, existing, max_new):
        rng, name = self.rng, f"c{len(self.corridors) + 1}"
        mw = rng.randint(50, 110) if existing else rng.randint(70, 170)
        cost = rng.randint(10, 60) if max_new else 0
        x = rng.randint(5, 50) / 100
        self.corridors[name] = Corridor(name, *rng.sample(ends, 2), x, existing, mw, cost, max_new)
        return name

    def change(self, name, **fields):
        self.corridors[name] = self.corridors[name]._replace(**fields)

    def rule(self, name, **fields):
        self.projects[name] = self.projects.get(name, Project(name))._replace(**fields)

    def add_grid(self):
        rng, self.corridors = self.rng, {}
        self.labels = "ABCDE" if self.chance(0.5) else "ABCD"
        self.demand = {bus: rng.randint(40, 130) for bus in self.labels} | {"A": 0}
        for ends in ["AB", "BC", "AC"][: rng.choice([2, 3, 3])]:
            self.add_corridor(ends, rng.choice([1, 1, 2]), rng.choice([0, 0, 1, 2]))
        if self.chance(0.6):
            self.add_corridor(rng.choice("ABC") + "D", 1, rng.choice([0, 1]))
        if "E" in self.labels:
            self.add_corridor("DE", rng.choice([1, 2, 2]), 0)
        self.add_corridor("A" + rng.choice("BC"), 0, rng.choice([1, 2]))
        self.add_corridor("A" + self.labels[-1], 0, rng.choice([1, 2]))
        self.add_corridor(rng.choice("BC") + "D", 0, rng.choice([1, 2]))
        if self.chance(0.15):
            c = rng.choice(list(self.corridors.values()))
            limit = round(degrees(0.7 * c.capacity_mw * c.x_pu / 100), 1)
            self.change(c.id, angle_min_deg=-limit, angle_max_deg=limit)
        if self.chance(0.1):
            self.tables["shifts"] = (
                PhaseShift(rng.choice(list(self.corridors)), rng.choice([-3, 4])),
            )

    def add_units(self, total):
        rng = self.rng
        steps = (
            ((rng.randint(40, 120), 24), (rng.randint(130, 220), 45)) if self.chance(0.4) else ()
        )
        hub = Generator("hub", "A", 900, 0, rng.randint(5, 20), cost_steps=steps if total else ())
        local = Generator("gas", rng.choice("BC"), rng.randint(50, 140), 0, rng.randint(30, 70))
        remote = Generator(
            "far", rng.choice(self.labels[2:]), rng.randint(60, 220), 0, rng.choice([0, 3, 35])
        )
        if self.chance(0.35):
            local = local._replace(gen_min_mw=rng.randint(15, 45))
        if self.years[1:] and self.chance(0.5):
            local = local._replace(last_year=rng.choice([2030, 2033, 2034]))
        if self.years[1:] and self.chance(0.35):
            remote = remote._replace(first_year=rng.choice([2031, 2034]))
        self.units = [hub, local, remote]

    def add_scenarios(self, several):
        rng = self.rng
        self.growth = [rng.uniform(0.55, 0.9) for _ in self.years[1:]]
        self.growth = [*sorted(self.growth), 1]
        if self.chance(0.15):
            rng.shuffle(self.growth)
        self.names, self.by_rows = (), {"": (None, dict.fromkeys(self.labels, 1))}
        if not several or self.chance(0.1):
            return
        self.names = ("peak", "windy", "night")[: rng.choice([2, 2, 3])]
        hours = [rng.choice([5, 40, 600]), *(rng.randint(2000, 3500) for _ in self.names[2:])]
        hours.append(8760 - sum(hours))
        if self.chance(0.25):
            self.by_rows = {
                name: (h, {b: 1 if name == "peak" else rng.uniform(0.4, 1) for b in self.labels})
                for name, h in zip(self.names, hours, strict=True)
            }
            return
        factors = [[1, 0.9, rng.randint(0, 50) / 100]]
        factors += [[rng.randint(45, 100) / 100 for _ in range(3)] for _ in self.names[1:]]
        self.tables["profiles"] = Profiles(self.names, hours, ["homes", "works", "wind"], factors)
        self.tables["load_profiles"] = tuple(
            LoadProfile(bus, rng.choice(["homes", "homes", "works"]))
            for bus in self.labels[1:]
            if bus == "B" or self.chance(0.8)
        )
        self.units[2] = self.units[2]._replace(profile="wind")

    def add_projects(self):
        rng = self.rng
        old = [c for c in self.corridors.values() if c.existing]
        new = [c.id for c in self.corridors.values() if not c.existing]
        if self.chance(0.65):
            target = rng.choice([c for c in old if {c.from_bus, c.to_bus} & {"A", "D"}])
            for _ in range(rng.choice([1, 1, 2])):
                ends = (
                    rng.sample(self.labels, 2)
                    if self.chance(0.3)
                    else [target.from_bus, target.to_bus]
                )
                name = self.add_corridor(ends, 0, 1)
                self.change(name, cost=rng.randint(4, 25))
                self.rule(name, replaces=target.id)
        if self.chance(0.35):
            most = rng.choice([1, 1, 2])
            for name in rng.sample(new, 2):
                self.change(name, max_new=most)
                self.rule(name, bundle="pair")
        if self.years[1:] and self.chance(0.5):
            self.rule(rng.choice(old).id, last_year=rng.choice([2030, 2033, 2034]))
        free = [c.id for c in self.corridors.values() if c.max_new]
        free = [name for name in free if not self.projects.get(name, Project("")).bundle]
        if self.chance(0.2):
            self.tables["commitments"] = (Commitment(rng.choice(free), 1),)

    def add_link(self):
        rng = self.rng
        mw, existing = rng.randint(50, 140), int(self.chance(0.3))
        max_new = rng.choice([0, 1] if existing else [1, 1, 2])
        loss = rng.choice([(0, 0), (4, 0), (0, 0.06), (3, 0.04)])
        least = 0 if loss[1] else rng.choice([-mw, -mw, 15])
        to_bus, cost = rng.choice(self.labels[1:]), rng.randint(6, 35) if max_new else 0
        self.links.append(DcLine("link", "A", to_bus, least, mw, *loss, existing, cost, max_new))

    def add_objective(self):
        rng = self.rng
        self.options |= {"objective": "total", "horizon": rng.choice([1, 5, 12, 20])}
        if self.chance(0.15):
            del self.options["horizon"]
        if self.chance(0.7):
            self.options["discount_rate"] = rng.choice([0, 0.05, 0.07, 0.15])
        if self.chance(0.5):
            self.options["shed_price"] = rng.choice([90, 400, 3000])

    def add_losses(self):
        self.options["losses"] = True
        self.tables["resistances"] = tuple(
            Resistance(c.id, round(c.x_pu * self.rng.uniform(0.15, 0.5), 4))
            for c in self.corridors.values()
            if c.id == "c1" or self.chance(0.9)
        )

    def add_outages(self):
        rng, names = self.rng, list(self.corridors)
        if self.chance(0.25):
            self.options["outages"] = "all"
        else:
            first, second = rng.sample(names, 2)
            doubles = [c.id for c in self.corridors.values() if c.existing > 1]
            if not doubles or self.chance(0.25):
                doubles = [c.id for c in self.corridors.values() if c.existing + c.max_new > 1]
            choices = [
                [Outage(corridor=name) for name in rng.sample(names, 2)],
                [Outage("crossing", first), Outage("crossing", second)],
                [Outage("tower", rng.choice(doubles or names), rng.choice(["all", "all", 2, 3]))],
                [Outage("plant", generator=rng.choice(["gas", "far"]))],
                [Outage("both", rng.choice(names)), Outage("both", generator="gas")],
            ]
            chosen = rng.sample(choices, rng.choice([1, 2, 2, 3]))
            if self.links and self.chance(0.6):
                beside = [Outage("pole", first)] if self.chance(0.4) else []
                chosen.append([Outage("pole", dc_line="link"), *beside])
            self.outage_rows = tuple(row for rows in chosen for row in rows)
        if self.chance(0.35):
            self.options["emergency_rating"] = "case"
            self.tables["emergency_ratings"] = tuple(
                EmergencyRating(c.id, round(c.capacity_mw * rng.uniform(1.1, 1.7)))
                for c in self.corridors.values()
                if c.id == "c1" or self.chance(0.7)
            )
        elif self.chance(0.45):
            self.options["emergency_rating"] = rng.choice([1.15, 1.3, 1.5])
        if "losses" not in self.options and self.chance(0.35):
            self.options["preventive"] = True
        if self.names and self.chance(0.45):
            self.options["secure_hours"] = (rng.choice(self.names),)

    def cut_choices(self, most_plans):
        """Lower limits on new circuits until brute force is quick."""
        committed = dict(self.tables.get("commitments", ()))
        for name in self.rng.sample(list(self.corridors) * 2, 2 * len(self.corridors)):
            force, c = BruteForce(self.study(1)), self.corridors[name]
            plans = prod(asset.max_new + 1 for asset in force.assets)
            schedules = prod(len(force.timelines(k)) for k in range(len(force.assets)))
            if plans <= most_plans and schedules <= _MOST_SCHEDULES:
                return
            if c.max_new > 1 or (c.max_new and c.existing and name not in committed):
                self.change(name, max_new=c.max_new - 1)

    def study(self, load_factor, name="draft"):
        demand = {bus: round(mw * load_factor, 1) for bus, mw in self.demand.items()}
        buses = []
        for label in self.labels:
            units = [unit for unit in self.units if unit.bus == label]
            limits = sum(u.gen_max_mw for u in units), sum(u.gen_min_mw for u in units)
            buses.append(Bus(label, demand[label], *limits))
        rows = tuple(
            ScenarioRow(
                scenario, year, bus, round(demand[bus] * growth * shape[bus], 1), hours=hours
            )
            for year, growth in zip(self.years, self.growth, strict=True)
            for scenario, (hours, shape) in self.by_rows.items()
            for bus in self.labels[1:]
            if scenario or year
        )
        case = Case(
            tuple(buses), tuple(self.corridors.values()), name=name, cost_unit="million US$",
            dc_lines=tuple(self.links), scenarios=rows, generators=tuple(self.units),
            projects=tuple(self.projects.values()), **self.tables,
        )  # fmt: skip
        return Study(case, self.options, self.outage_rows)


def _with_tight_load(draft, name):
    """The study at a load that some large plan can still serve, if there is one."""
    for load_factor in 1.5, 1.25, 1.05, 0.9, 0.75, 0.6, 0.45:
        study = draft.study(load_factor * 1.1)
        force = BruteForce(study.with_options(shed_price=None))
        for _ in range(3):
            plan = tuple(a.max_new if draft.chance(0.8) else 0 for a in force.assets)
            if force.verdict((plan,) * len(force.years)).feasible:
                return draft.study(load_factor, name)
    return draft.study(0.6, name)


def _with_binding_rules(study, rng):
    """Add a first year, an exclusive group or a budget, aimed at the best plan without them."""
    force = BruteForce(study)
    if (schedule := force.optimum().schedule) is None:
        return study
    committed, years = dict(study.case.commitments), force.years
    projects, budgets = dict(enumerate(force.projects)), ()
    free = [
        k
        for k, asset in enumerate(force.assets)
        if asset.max_new and asset.id not in committed and not projects[k].bundle
    ]
    rng.shuffle(free)
    free.sort(key=lambda k: not schedule[-1][k])  # those that are built come first
    if len(free) > 1 and rng.random() < 0.4:
        for k in free[: rng.choice([2, 2, 3])]:
            projects[k] = projects[k]._replace(exclusive_group="either")
    if years[1:] and free and rng.random() < 0.45:
        k = max(free, key=lambda k: schedule[0][k])
        projects[k] = projects[k]._replace(first_year=rng.choice([2031, 2034, 2034, 2036]))
    if rng.random() < 0.45:
        spent = force.spending(schedule)
        stage = max(force.stages[1:] or [0], key=spent.__getitem__)
        if spent[stage] and (stage or force.total or rng.random() < 0.3):
            share = rng.choice([0.4, 0.7, 0.9, 1])  # a plan may spend all of its budget
            budgets = (Budget(years[stage], round(share * spent[stage])),)
    rules = tuple(p for p in projects.values() if p != Project(p.corridor))
    return replace(study, case=replace(study.case, projects=rules, budgets=budgets))
