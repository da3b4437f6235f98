# The improved hybrid model: section 3.4 of Escobar Vargas's thesis, equations (62)-(72).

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
set OPTIONS {c in CORRIDORS} := 1..allowed[c];              # Gamma: option k is new circuit k

var Build {c in CORRIDORS, k in OPTIONS[c]} binary;         # omega; binary by erratum 3
var ExistingFlow {CORRIDORS};                               # P0, MW; free by (72)
var NewFlow {c in CORRIDORS, k in OPTIONS[c]};              # P of option k, MW
var Angle {BUSES};                                          # theta, radians
var Gen {BUSES};                                            # g, MW

minimize Investment:                                        # (62)
    sum {c in CORRIDORS} cost[c] * sum {k in OPTIONS[c]} Build[c,k];

subject to Balance {b in BUSES}:                            # (63)
    sum {c in CORRIDORS: to_bus[c] = b} (ExistingFlow[c] + sum {k in OPTIONS[c]} NewFlow[c,k])
    - sum {c in CORRIDORS: from_bus[c] = b} (ExistingFlow[c] + sum {k in OPTIONS[c]} NewFlow[c,k])
    + Gen[b] = demand[b];

subject to ExistingVoltageLaw {c in CORRIDORS}:             # (64)
    ExistingFlow[c] * reactance[c]
    - base_mva * (Angle[from_bus[c]] - Angle[to_bus[c]]) * existing[c] = 0;

# M in the next two rows is the most that their left sides can be while the option is not built.
subject to EqualFirstFlow {c in CORRIDORS, s in SIDES: existing[c] > 0 and allowed[c] > 0}:  # (65)
    s * (ExistingFlow[c] - existing[c] * NewFlow[c,1])
    <= existing[c] * capacity[c] * (1 - Build[c,1]);

subject to EqualNextFlow {c in CORRIDORS, k in OPTIONS[c], s in SIDES: k > 1}:  # (66)
    s * (NewFlow[c,k] - NewFlow[c,k-1]) <= capacity[c] * (1 - Build[c,k]);

subject to ExistingLimit {c in CORRIDORS}:                  # (67)
    -existing[c] * capacity[c] <= ExistingFlow[c] <= existing[c] * capacity[c];

subject to NewLimit {c in CORRIDORS, k in OPTIONS[c], s in SIDES}:  # (68)
    s * NewFlow[c,k] <= Build[c,k] * capacity[c];

subject to GenLimit {b in BUSES}:                           # (69)
    0 <= Gen[b] <= gen_max[b];

subject to MostCircuits {c in CORRIDORS}:                   # (70)
    sum {k in OPTIONS[c]} Build[c,k] <= allowed[c];

subject to BuildOrder {c in CORRIDORS, k in OPTIONS[c]: k > 1}:  # (71)
    Build[c,k] <= Build[c,k-1];
