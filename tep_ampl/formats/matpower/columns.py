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

SCENARIOS = "scenarios"
NOTES = "case_notes"
TIE_REACTANCE = "tie_reactance"  # the x that stands for 0, which MATPOWER would divide by
