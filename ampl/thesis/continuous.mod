# The continuous model: section 4.1 of Escobar Vargas's thesis, equations (22)-(32) without (31).
# Its optimum is the disjunctive model's LP bound, and depends on M.

set BUSES;                                                  # B
set CORRIDORS;                                              # Omega; c is a corridor ij
set SIDES := {-1, 1};                                       # |a| <= b is s * a <= b for both s

param base_mva > 0;
param demand {BUSES};                                       # d, MW
param gen_max {BUSES} >= 0;                                 # g-bar, MW
param from_bus {CORRIDORS} symbolic, in BUSES;              # i
param to_bus {CORRIDORS} symbolic, in BUSES;                # j
param reactance {CORRIDORS} > 0;                            # x, per unit, of one circuit
param capacity {CORRIDORS} > 0;                             # P-bar, MW, of one circuit
param cost {CORRIDORS} >= 0;                                # c, of one circuit
param existing {CORRIDORS} integer, >= 0;                   # n0
param max_new {CORRIDORS} integer, >= 0;
param allowed {c in CORRIDORS} default max_new[c];          # n-bar; Opc1 to Opc3 set it
set OPTIONS {c in CORRIDORS} := 1..allowed[c];              # K: option k is the k-th new circuit

# The thesis gives no value for M. A circuit keeps base_mva * |theta_i - theta_j| within its span.
# A path leaves each bus at most once, so the spans along it add up to at most any_path.
param span {c in CORRIDORS} := reactance[c] * capacity[c];  # x P-bar
param any_path :=
    sum {b in BUSES} max {c in CORRIDORS} (if from_bus[c] = b or to_bus[c] = b then span[c] else 0);
param big_m {c in CORRIDORS} := if existing[c] > 0 then span[c] else any_path;  # M

var Build {c in CORRIDORS, k in OPTIONS[c]} >= 0, <= 1;     # omega, which may be a fraction
var ExistingFlow {CORRIDORS};                               # P0, MW; free by (32)
var NewFlow {c in CORRIDORS, k in OPTIONS[c]};              # P of option k, MW
var Angle {BUSES};                                          # theta, radians
var Gen {BUSES};                                            # g, MW

minimize Investment:                                        # (22)
    sum {c in CORRIDORS} cost[c] * sum {k in OPTIONS[c]} Build[c,k];

subject to Balance {b in BUSES}:                            # (23)
    sum {c in CORRIDORS: to_bus[c] = b} (ExistingFlow[c] + sum {k in OPTIONS[c]} NewFlow[c,k])
    - sum {c in CORRIDORS: from_bus[c] = b} (ExistingFlow[c] + sum {k in OPTIONS[c]} NewFlow[c,k])
    + Gen[b] = demand[b];

subject to ExistingVoltageLaw {c in CORRIDORS}:             # (24)
    ExistingFlow[c] * reactance[c]
    - base_mva * (Angle[from_bus[c]] - Angle[to_bus[c]]) * existing[c] = 0;

subject to NewVoltageLaw {c in CORRIDORS, k in OPTIONS[c], s in SIDES}:  # (25)
    s * (NewFlow[c,k] * reactance[c] - base_mva * (Angle[from_bus[c]] - Angle[to_bus[c]]))
    <= big_m[c] * (1 - Build[c,k]);

subject to ExistingLimit {c in CORRIDORS}:                  # (26)
    -existing[c] * capacity[c] <= ExistingFlow[c] <= existing[c] * capacity[c];

subject to NewLimit {c in CORRIDORS, k in OPTIONS[c], s in SIDES}:  # (27)
    s * NewFlow[c,k] <= Build[c,k] * capacity[c];

subject to GenLimit {b in BUSES}:                           # (28)
    0 <= Gen[b] <= gen_max[b];

subject to MostCircuits {c in CORRIDORS}:                   # (29)
    sum {k in OPTIONS[c]} Build[c,k] <= allowed[c];

subject to BuildOrder {c in CORRIDORS, k in OPTIONS[c]: k > 1}:  # (30)
    Build[c,k] <= Build[c,k-1];
