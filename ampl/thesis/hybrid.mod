# The hybrid model: section 2.4 of Escobar Vargas's thesis, equations (15)-(21).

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

# Erratum 3: the print leaves out that n is an integer from 0 to n-bar.
var Added {c in CORRIDORS} integer, >= 0, <= allowed[c];    # n
var ExistingFlow {CORRIDORS};                               # P0, MW; free by (21)
var AddedFlow {CORRIDORS};                                  # P, MW
var Angle {BUSES};                                          # theta, radians
var Gen {BUSES};                                            # g, MW

minimize Investment:                                        # (15)
    sum {c in CORRIDORS} cost[c] * Added[c];

subject to Balance {b in BUSES}:                            # (16)
    sum {c in CORRIDORS: to_bus[c] = b} (ExistingFlow[c] + AddedFlow[c])
    - sum {c in CORRIDORS: from_bus[c] = b} (ExistingFlow[c] + AddedFlow[c])
    + Gen[b] = demand[b];

subject to ExistingVoltageLaw {c in CORRIDORS}:             # (17)
    ExistingFlow[c] * reactance[c]
    - base_mva * (Angle[from_bus[c]] - Angle[to_bus[c]]) * existing[c] = 0;

subject to AddedLimit {c in CORRIDORS, s in SIDES}:         # (18)
    s * AddedFlow[c] <= capacity[c] * Added[c];

subject to ExistingLimit {c in CORRIDORS}:                  # (19)
    -existing[c] * capacity[c] <= ExistingFlow[c] <= existing[c] * capacity[c];

subject to GenLimit {b in BUSES}:                           # (20)
    0 <= Gen[b] <= gen_max[b];
