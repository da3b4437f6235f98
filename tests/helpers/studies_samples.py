"""Small studies, one for each rule, whose right values were worked out apart from this code."""

from dataclasses import replace
from math import sqrt

from studies import Outage, Study

from tep_ampl import Bus, Case, Corridor, read_case
from tep_ampl.network.extras import DcLine, ScenarioRow
from tep_ampl.network.operating_data import Generator, LoadProfile, Profiles, Resistance
from tep_ampl.network.projects import Budget, EmergencyRating, Project


def _line(name, existing, cost, max_new, mw=100, x=0.1):
    return Corridor(name, "North", "South", x, existing, mw, cost, max_new)


def _two_buses(demand, *corridors, generators=(), spur=(), **tables):
    north = sum(g.gen_max_mw for g in generators if g.bus == "North") or 600
    south = sum(g.gen_max_mw for g in generators if g.bus == "South")
    must_run = sum(g.gen_min_mw for g in generators if g.bus == "North")
    buses = Bus("North", 0, north, must_run), Bus("South", demand, south), *spur
    return Case(buses, corridors, generators=generators, cost_unit="million US$", **tables)


def _growth(in_2030, in_2040):
    return ScenarioRow("", 2030, "South", in_2030), ScenarioRow("", 2040, "South", in_2040)


def _garver_with_resistances():
    """Garver's system (1970), with up to 4 new circuits and a quarter of x as r."""
    case = read_case("garver6")
    return replace(case, resistances=tuple(Resistance(c.id, c.x_pu / 4) for c in case.corridors))


_OLD, _DAM = _line("old", 1, 0, 0), Generator("dam", "North", 400)
_EXCLUSIVE = _two_buses(
    290, _OLD, _line("a", 0, 20, 1), _line("b", 0, 22, 1), _line("big", 0, 55, 1, 200, 0.05),
    projects=tuple(Project(name, exclusive_group="route") for name in ("a", "b", "big")),
)  # fmt: skip
_BUNDLE = _two_buses(
    170, _OLD, _line("line", 0, 20, 1), Corridor("trafo", "South", "Spur", 0.1, 0, 100, 7, 1),
    _line("other", 0, 30, 1), spur=[Bus("Spur", 0, 0)],
    projects=(Project("line", bundle="west"), Project("trafo", bundle="west")),
)  # fmt: skip
_REPLACES = _two_buses(
    170, _line("old", 1, 0, 0, 90, 0.2), _line("small", 0, 12, 1, 130, 0.2),
    _line("large", 0, 25, 1, 180, 0.2), _line("second", 0, 35, 1, 100, 0.2),
    projects=(Project("small", replaces="old"), Project("large", replaces="old")),
)  # fmt: skip
_DATES = _two_buses(
    170, _OLD, _line("slow", 0, 20, 2), _line("quick", 0, 45, 2), scenarios=_growth(150, 190),
    projects=(Project("old", last_year=2035), Project("slow", first_year=2036)),
)  # fmt: skip
_PLANT_DATES = _two_buses(
    170, _line("old", 1, 26, 2), scenarios=_growth(150, 170),
    generators=(_DAM, Generator("coal", "South", 90, last_year=2034)),
)  # fmt: skip
_BUDGET = _two_buses(
    170, _line("old", 1, 26, 3), scenarios=_growth(90, 280), budgets=(Budget(2040, 30),)
)
_HVDC = _two_buses(
    350, _line("old", 1, 26, 3),
    dc_lines=(DcLine("link", "North", "South", -260, 260, existing=0, cost=60, max_new=1),),
)  # fmt: skip
_TOWER = _two_buses(
    170, _line("tower", 2, 0, 0), _line("road", 1, 26, 2),
    emergency_ratings=(EmergencyRating("tower", 120), EmergencyRating("road", 180)),
)  # fmt: skip
_PLANT = _two_buses(170, _line("old", 2, 26, 2), generators=(_DAM, Generator("gas", "South", 90)))
_FARM = Generator("farm", "North", 300, 0, 0, "wind")
_WIND = _two_buses(
    250, _line("old", 1, 70, 3), load_profiles=(LoadProfile("South", "load"),),
    generators=(_FARM, Generator("gas", "South", 260, 0, 60)),
    profiles=Profiles(["windy", "calm"], [2760, 6000], ["load", "wind"], [[0.9, 0.95], [1, 0.2]]),
)  # fmt: skip
_RARE_PEAK = _two_buses(
    120, _line("old", 1, 26, 2), load_profiles=(LoadProfile("South", "load"),),
    generators=(Generator("dam", "North", 300, 0, 10),),
    profiles=Profiles(["peak", "rest"], [10, 8750], ["load"], [[1], [0.5]]),
)  # fmt: skip
_LOSSY = _two_buses(98, _line("old", 1, 26, 2, x=0.2), resistances=(Resistance("old", 0.05),))
_STORM = (Outage("storm", "tower", "all"),)
_TOTAL = {"objective": "total", "discount_rate": 0.07, "horizon": 20}

# Each study with its optimum, to four decimals.
SAMPLES = {
    "exclusive": (Study(_EXCLUSIVE), 55),
    "bundle": (Study(_BUNDLE), 27),
    "replaces": (Study(_REPLACES), 25),
    "dates": (Study(_DATES), 52.7109),
    "plant-dates": (Study(_PLANT_DATES), 10.0241),
    "budget": (Study(_BUDGET), 36.0241),
    "hvdc": (Study(_HVDC), 60),
    "tower": (Study(_TOWER, {}, _STORM), 26),
    "tower-emergency": (Study(_TOWER, {"emergency_rating": "case"}, _STORM), 0),
    "plant-outage": (
        Study(_PLANT, {}, (Outage("both", "old"), Outage("both", generator="gas"))),
        26,
    ),
    "wind": (Study(_WIND), 0),
    "wind-total": (Study(_WIND, _TOTAL), 892.2841),
    "rare-peak": (Study(_RARE_PEAK, _TOTAL), 85.6479),
    "rare-peak-shed": (Study(_RARE_PEAK, _TOTAL | {"shed_price": 3000}), 66.4266),
    "lossless": (Study(_LOSSY), 0),
    "lossy": (Study(_LOSSY, {"losses": True}), 26),
    "garver-losses": (Study(_garver_with_resistances(), {"losses": True}), 130),
}

_TWO_PRICES = Generator("dam", "North", 400, 0, 10), Generator("gas", "South", 200, 0, 50)
_PRICED = _two_buses(150, _line("old", 2, 0, 0), generators=_TWO_PRICES)
_STEPPED = _two_buses(
    150, _line("old", 2, 0, 0),
    generators=(_TWO_PRICES[0]._replace(cost_steps=((60, 30), (110, 70))), _TWO_PRICES[1]),
)  # fmt: skip
_SEASONS = _two_buses(
    150, _line("old", 2, 26, 1), load_profiles=(LoadProfile("South", "load"),),
    profiles=Profiles(["peak", "rest"], [10, 8750], ["load"], [[1], [0.5]]),
)  # fmt: skip
_LOSSY_LINK = _two_buses(
    150, _OLD, generators=_TWO_PRICES,
    dc_lines=(DcLine("link", "North", "South", 0, 40, 2, 0.05, existing=0, cost=7, max_new=2),),
)  # fmt: skip
_RESISTIVE = _two_buses(
    50, _line("old", 1, 26, 2), resistances=(Resistance("old", 0.1),), generators=_TWO_PRICES[:1]
)
_MUST_RUN = _two_buses(
    50, _line("old", 1, 26, 2), resistances=(Resistance("old", 0.1),),
    generators=(Generator("nuclear", "North", 200, 55),),
)  # fmt: skip
_ONE_YEAR, _PER_HOUR = {"objective": "total", "horizon": 1}, 8760 / 1e6
_LOSS_OF_OLD = (Outage(corridor="old"),)
_FLOW = (1 - sqrt(1 - 2 * 0.001 * 50)) / 0.001  # f - r f² / 2 = 50 MW arrive

# More of them, with the arithmetic that gives each optimum. None is for no plan.
SAMPLES |= {
    "cost-steps": (Study(_STEPPED, _ONE_YEAR), (60 * 10 + 50 * 30 + 40 * 50) * _PER_HOUR),
    "corrective": (Study(_PRICED, _ONE_YEAR, _LOSS_OF_OLD), 150 * 10 * _PER_HOUR),
    "preventive": (
        Study(_PRICED, _ONE_YEAR | {"preventive": True}, _LOSS_OF_OLD),
        (100 * 10 + 50 * 50) * _PER_HOUR,
    ),
    "secure-peak": (Study(_SEASONS, {"secure_hours": ("peak",)}, _LOSS_OF_OLD), 26),
    "secure-rest": (Study(_SEASONS, {"secure_hours": ("rest",)}, _LOSS_OF_OLD), 0),
    # One link delivers 36 of its 40 MW. A second would cost more than all the gas that is left.
    "link-losses": (Study(_LOSSY_LINK, _ONE_YEAR), 7 + (140 * 10 + 14 * 50) * _PER_HOUR),
    "priced-losses": (
        Study(_RESISTIVE, _ONE_YEAR | {"losses": True}),
        (50 + 0.001 * _FLOW**2) * 10 * _PER_HOUR,
    ),
    # Under 3 MW are lost, so 55 MW that must run are too many. Tangents would waste the rest.
    "no-waste": (Study(_MUST_RUN, {"losses": True}), None),
}
