# The transport model: section 2.2 of Escobar Vargas's thesis, equations (1)-(6).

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

var Added {CORRIDORS} integer;                              # n; (6)
var Flow {CORRIDORS};                                       # P, MW
var Gen {BUSES};                                            # g, MW

minimize Investment:                                        # (1)
    sum {c in CORRIDORS} cost[c] * Added[c];

subject to Balance {b in BUSES}:                            # (2)
    sum {c in CORRIDORS: to_bus[c] = b} Flow[c] - sum {c in CORRIDORS: from_bus[c] = b} Flow[c]
    + Gen[b] = demand[b];

subject to FlowLimit {c in CORRIDORS, s in SIDES}:          # (3)
    s * Flow[c] <= (Added[c] + existing[c]) * capacity[c];

subject to MostCircuits {c in CORRIDORS}:                   # (4)
    0 <= Added[c] <= allowed[c];

subject to GenLimit {b in BUSES}:                           # (5)
    0 <= Gen[b] <= gen_max[b];
