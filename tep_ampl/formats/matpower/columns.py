"""The columns of MATPOWER's matrices, and those that other fields of the struct add to them."""

_BRANCH = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax"
_STANDARD = {
    "bus": "bus_i bus_type pd qd gs bs bus_area vm va base_kv zone vmax vmin",
    "gen": "gen_bus pg qg qmax qmin vg mbase gen_status pmax pmin",
    "branch": _BRANCH,
    "ne_branch": f"{_BRANCH} construction_cost",
    "dcline": "f_bus t_bus br_status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt "
    "loss0 loss1",
}
COLUMNS = {table: names.split() for table, names in _STANDARD.items()}

_OPTIONAL = {  # for the AC optimal power flow, and its solution
    "bus": "lam_p lam_q mu_vmax mu_vmin",
    "gen": "pc1 pc2 qc1min qc1max qc2min qc2max ramp_agc ramp_10 ramp_30 ramp_q apf mu_pmax "
    "mu_pmin mu_qmax mu_qmin",
    "branch": "pf qf pt qt mu_sf mu_st mu_angmin mu_angmax",
    "dcline": "mu_pmin mu_pmax mu_qminf mu_qmaxf mu_qmint mu_qmaxt",
}
OPTIONAL = {table: names.split() for table, names in _OPTIONAL.items()}
# The widths at which a matrix has those. At any other, its further columns are a user's own.
OPTIONAL_WIDTHS = {"bus": (17,), "gen": (21, 25), "branch": (17, 21), "dcline": (23,)}

_BRANCH_READ = "f_bus t_bus br_x rate_a tap shift br_status angmin angmax"
_READ = {
    "bus": "bus_i bus_type pd gs base_kv",
    "gen": "gen_bus gen_status pmax pmin",
    "branch": _BRANCH_READ,
    "ne_branch": f"{_BRANCH_READ} construction_cost",
    "dcline": "f_bus t_bus br_status pmin pmax loss0 loss1",
}
READ = {table: names.split() for table, names in _READ.items()}
DEFAULTS = dict.fromkeys(("angmin", "angmax", "tap", "shift", "base_kv", "loss0", "loss1"), 0.0) | {
    "br_status": 1.0
}
MAY_BE_INFINITE = {"rate_a", "angmin", "angmax", "pmax", "pmin"}

# Only some studies need these, so one that is no number is a blank and not a fault.
_FOR_STUDIES = "br_r", "rate_b", "rate_c"
FOR_STUDIES = {"branch": _FOR_STUDIES, "ne_branch": _FOR_STUDIES}

# As in PowerModels, mpc.bus_ANYTHING adds columns to mpc.bus, with a row for each of its rows.
ADDED = {
    "bus": ("label", "unconnected", "name", "lat", "lon", "x", "y", "gen_max", "gen_min"),
    "gen": (
        "name",
        "profile",
        "first_year",
        "last_year",
        "lumped",
        "unpriced",
        "own_max",
        "own_min",
    ),
    "branch": ("corridor", "length_km", "transformer"),
    "ne_branch": ("corridor", "committed", "replace", "length_km", "transformer"),
    "dcline": ("label", "cost", "max_new"),
}
# A case is no longer the same if these are lost or fall on the wrong rows.
ESSENTIAL = {
    "label", "unconnected", "corridor", "committed", "replace", "profile", "first_year",
    "last_year", "cost", "max_new",
}  # fmt: skip
SYNONYMS = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon", "names": "name"}

MEANINGS = {
    "bus_i": "The bus's number.",
    "bus_type": "4 leaves the bus out.",
    "pd": "Load, in MW.",
    "gs": "A shunt's load, in MW.",
    "base_kv": "Nominal voltage, in kV.",
    "gen_bus": "The generator's bus.",
    "gen_status": "0 leaves the generator out.",
    "pmax": "The most that is generated or sent, in MW.",
    "pmin": "The least, in MW.",
    "f_bus": "The bus at one end.",
    "t_bus": "The bus at the other end.",
    "br_x": "Reactance, in per unit.",
    "rate_a": "Capacity, in MW; 0 for no limit.",
    "br_r": "Resistance, in per unit.",
    "rate_b": "The rating after an outage, where rate_c is 0.",
    "rate_c": "The rating after an outage, in MW.",
    "tap": "It multiplies the reactance; 0 means 1.",
    "shift": "Phase shift, in degrees.",
    "br_status": "0 leaves the row out.",
    "angmin": "Minimum angle difference, in degrees.",
    "angmax": "Maximum angle difference, in degrees.",
    "construction_cost": "The cost of the circuit.",
    "loss0": "The loss at any flow, in MW.",
    "loss1": "The share of what is sent that is lost.",
    "label": "A label in place of the number.",
    "unconnected": "1 keeps a bus of type 4.",
    "name": "A bus's name, for reports, or a unit's id.",
    "lat": "Latitude.",
    "lon": "Longitude.",
    "x": "With y, the place of a bus that has no latitude.",
    "y": "North is positive.",
    "gen_max": "The bus's own limit, which holds while its units' pmax add up to it.",
    "gen_min": "Likewise for pmin.",
    "own_max": "A unit's own limit, where pmax is its share of its bus's gen_max.",
    "own_min": "Likewise for pmin.",
    "corridor": "The corridor's id.",
    "length_km": "Length, in km.",
    "transformer": "1 for a transformer.",
    "committed": "1 for a circuit that every plan must build.",
    "replace": "1 for a candidate that replaces the branch between its buses.",
    "profile": "The profile that multiplies the unit's pmax.",
    "first_year": "The first year in which the unit serves.",
    "last_year": "The last.",
    "lumped": "1 for a row that is no unit, but all the generation of its bus.",
    "unpriced": "1 for a unit whose row of gencost is no price.",
    "cost": "The cost of one more link.",
    "max_new": "The most links that the DC line may gain.",
}
COSTS = "gencost"
SCENARIOS = "scenarios"
# Our own tables, with the columns that each must have.
OWN_TABLES = {
    "projects": ("corridor", "exclusive_group", "bundle", "replaces", "first_year", "last_year"),
    "budgets": ("year", "budget"),
    "load_profiles": ("bus", "profile", "share"),
    "resistances": ("corridor", "r_pu"),
    "emergency_ratings": ("corridor", "emergency_mw"),
    "profiles": ("scenario", "hours"),
}
PROFILE_NAMES, PROFILE_FACTORS = "profile_names", "profile_factors"
HAS_AC_DATA = "has_ac_data"  # 0 in a file whose AC columns mean nothing
# How releases that kept neither units nor AC data began their files.
DC_ONLY_COMMENT = "% Data for DC studies: resistances, reactive power and gencost are not real."
NOTES = "case_notes"
TIE_REACTANCE = "tie_reactance"  # the x that stands for 0, which MATPOWER would divide by
