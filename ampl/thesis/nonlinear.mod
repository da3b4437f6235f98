# The traditional DC model: section 2.3 of Escobar Vargas's thesis, equations (7)-(14).
# Equation (9) multiplies variables, so it needs AMPL and a MINLP solver. glpsol can't read it.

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

# The print leaves the angles free, but a global solver needs bounded factors in its products.
# With one bus of each island at 0, no angle exceeds this, so no plan is lost.
param max_angle := sum {c in CORRIDORS} reactance[c] * capacity[c] / base_mva;

var Added {CORRIDORS} integer;                              # n; (13)
var Flow {CORRIDORS};                                       # P, MW; free by (14)
var Angle {BUSES} >= -max_angle, <= max_angle;              # theta, radians
var Gen {BUSES};                                            # g, MW

minimize Investment:                                        # (7)
    sum {c in CORRIDORS} cost[c] * Added[c];

subject to Balance {b in BUSES}:                            # (8)
    sum {c in CORRIDORS: to_bus[c] = b} Flow[c] - sum {c in CORRIDORS: from_bus[c] = b} Flow[c]
    + Gen[b] = demand[b];

subject to VoltageLaw {c in CORRIDORS}:                     # (9)
    Flow[c] * reactance[c]
    - base_mva * (Angle[from_bus[c]] - Angle[to_bus[c]]) * (Added[c] + existing[c]) = 0;

# Erratum 3: the printed |theta_i - theta_j| <= P-bar x also binds corridors that have no circuit.
# This row is that one times n + n0, with (9) put in.
subject to FlowLimit {c in CORRIDORS, s in SIDES}:          # (10)
    s * Flow[c] <= (Added[c] + existing[c]) * capacity[c];

subject to GenLimit {b in BUSES}:                           # (11)
    0 <= Gen[b] <= gen_max[b];

subject to MostCircuits {c in CORRIDORS}:                   # (12)
    0 <= Added[c] <= allowed[c];
