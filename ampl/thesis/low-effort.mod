# The low-effort network: section 3.6 of Escobar Vargas's thesis, which prints no equations for it.
# It is the DC flow with n-bar circuits in every corridor, or the existing ones if they are more,
# and no limits. The thesis gives no dispatch, so every generator runs at the same share of its
# limit. There is nothing to minimise.

set BUSES;                                                  # B
set CORRIDORS;                                              # Omega; c is a corridor ij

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

var Flow {CORRIDORS};                                       # P, MW
var Angle {BUSES};                                          # theta, radians
var Gen {BUSES};                                            # g, MW
var Share;                                                  # of g-bar

subject to Balance {b in BUSES}:                            # as (8)
    sum {c in CORRIDORS: to_bus[c] = b} Flow[c] - sum {c in CORRIDORS: from_bus[c] = b} Flow[c]
    + Gen[b] = demand[b];

subject to VoltageLaw {c in CORRIDORS}:                     # as (9)
    Flow[c] * reactance[c]
    - base_mva * (Angle[from_bus[c]] - Angle[to_bus[c]]) * max(allowed[c], existing[c]) = 0;

subject to Dispatch {b in BUSES}:
    Gen[b] = Share * gen_max[b];
