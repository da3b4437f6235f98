"""The columns of MATPOWER's matrices, and those that other fields of the struct add to them."""

LOAD_BUS, GENERATOR_BUS, REFERENCE_BUS, ISOLATED_BUS = 1, 2, 3, 4
NO_KV = 1.0  # the base voltage that files give when they know none; so is 0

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
EMERGENCY_RATINGS = "rate_b", "rate_c"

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

# As in PowerModels, mpc.bus_ANYTHING adds columns to mpc.bus, with a row for each of its rows.
ADDED = {
    "bus": ("label", "unconnected", "name", "lat", "lon", "x", "y"),
    "gen": (),
    "branch": ("corridor", "length_km", "transformer"),
    "ne_branch": ("corridor", "committed", "length_km", "transformer"),
    "dcline": ("label",),
}
# A case is no longer the same if these are lost or fall on the wrong rows.
ESSENTIAL = {"label", "unconnected", "corridor", "committed"}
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
    "name": "The bus's name, for reports.",
    "lat": "Latitude.",
    "lon": "Longitude.",
    "x": "With y, the place of a bus that has no latitude.",
    "y": "North is positive.",
    "corridor": "The corridor's id.",
    "length_km": "Length, in km.",
    "transformer": "1 for a transformer.",
    "committed": "1 for a circuit that every plan must build.",
}
SCENARIOS = "scenarios"
NOTES = "case_notes"
TIE_REACTANCE = "tie_reactance"  # the x that stands for 0, which MATPOWER would divide by
