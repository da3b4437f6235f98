# The reduced model with angular cuts: sections 2.6 and 4.2 of Escobar Vargas's thesis, equations
# (33)-(43) and (75)-(84). Give it cuts in a second data file, such as bnn87-cuts.dat.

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
set OPTIONS {c in CORRIDORS} :=                             # K: option k is 2^(k-1) circuits
    {k in 1..allowed[c]: 2 ^ (k - 1) <= allowed[c]};

# The thesis gives no value for M. A circuit keeps base_mva * |theta_i - theta_j| within its span.
# A path leaves each bus at most once, so the spans along it add up to at most any_path.
param span {c in CORRIDORS} := reactance[c] * capacity[c];  # x P-bar
param any_path :=
    sum {b in BUSES} max {c in CORRIDORS} (if from_bus[c] = b or to_bus[c] = b then span[c] else 0);
param big_m {c in CORRIDORS} := if existing[c] > 0 then span[c] else any_path;  # M

var Build {c in CORRIDORS, k in OPTIONS[c]} binary;         # omega; (42)
var Added {CORRIDORS};                                      # n
var ExistingFlow {CORRIDORS};                               # P0, MW; free by (43)
var NewFlow {c in CORRIDORS, k in OPTIONS[c]};              # P of option k, MW
var Angle {BUSES};                                          # theta, radians
var Gen {BUSES};                                            # g, MW

subject to Circuits {c in CORRIDORS}:                       # (33)
    Added[c] = sum {k in OPTIONS[c]} 2 ^ (k - 1) * Build[c,k];

minimize Investment:                                        # (34)
    sum {c in CORRIDORS} cost[c] * sum {k in OPTIONS[c]} 2 ^ (k - 1) * Build[c,k];

subject to Balance {b in BUSES}:                            # (35)
    sum {c in CORRIDORS: to_bus[c] = b} (ExistingFlow[c] + sum {k in OPTIONS[c]} NewFlow[c,k])
    - sum {c in CORRIDORS: from_bus[c] = b} (ExistingFlow[c] + sum {k in OPTIONS[c]} NewFlow[c,k])
    + Gen[b] = demand[b];

subject to ExistingVoltageLaw {c in CORRIDORS}:             # (36)
    ExistingFlow[c] * reactance[c]
    - base_mva * (Angle[from_bus[c]] - Angle[to_bus[c]]) * existing[c] = 0;

# Erratum 3: M grows with 2^(k-1), as the angle term does. The print has one M for every k.
subject to NewVoltageLaw {c in CORRIDORS, k in OPTIONS[c], s in SIDES}:  # (37)
    s * (NewFlow[c,k] * reactance[c]
        - 2 ^ (k - 1) * base_mva * (Angle[from_bus[c]] - Angle[to_bus[c]]))
    <= 2 ^ (k - 1) * big_m[c] * (1 - Build[c,k]);

subject to ExistingLimit {c in CORRIDORS}:                  # (38)
    -existing[c] * capacity[c] <= ExistingFlow[c] <= existing[c] * capacity[c];

subject to NewLimit {c in CORRIDORS, k in OPTIONS[c], s in SIDES}:  # (39)
    s * NewFlow[c,k] <= 2 ^ (k - 1) * Build[c,k] * capacity[c];

subject to GenLimit {b in BUSES}:                           # (40)
    0 <= Gen[b] <= gen_max[b];

subject to MostCircuits {c in CORRIDORS}:                   # (41)
    sum {k in OPTIONS[c]} 2 ^ (k - 1) * Build[c,k] <= allowed[c];

# A cut bounds the angle from first_bus to last_bus by the spans along a path between them.
param cut_count integer, >= 0, default 0;
set CUTS := 1..cut_count;
set CHOSEN within CUTS, default CUTS;                       # the cuts in use
param first_bus {CUTS} symbolic, in BUSES;
param last_bus {CUTS} symbolic, in BUSES;
param two_sided {CUTS} binary;                              # 0 in Tables 9 and 11
set BOUNDING {CUTS} within CORRIDORS;                       # the path that gives the bound
param cut_limit {t in CUTS} := sum {c in BOUNDING[t]} span[c];  # (75), (78), (82), (83)

# In flow form the angle is written as the flows on a path: 1 along a corridor, -1 against it.
param direction {CUTS, CORRIDORS} integer, >= -1, <= 1, default 0;
set FLOWS {t in CUTS} := {c in CORRIDORS: direction[t,c] <> 0};

# Erratum 6: R and z count the expansion corridors of both paths.
set EXPANSION {t in CUTS} := {c in BOUNDING[t] union FLOWS[t]: existing[c] = 0};
set SWITCHES := setof {t in CHOSEN, c in EXPANSION[t]} c;

# Erratum 7: a corridor can have circuits without its first option. So z needs a variable of its
# own, and the angle across an expansion corridor stands for its first option's P x.
var InService {SWITCHES} >= 0, <= 1;

subject to AnyOption {c in SWITCHES, k in OPTIONS[c]}:
    InService[c] >= Build[c,k];

# Types 1 and 2 have no expansion corridor. With M (R - z), the same row is types 3 and 4.
subject to Cut {t in CHOSEN, s in SIDES: s = 1 or two_sided[t] = 1}:  # (76), (77), (80), (81)
    s * (sum {c in FLOWS[t]: existing[c] > 0}
            direction[t,c] * ExistingFlow[c] / existing[c] * reactance[c]
        + sum {c in FLOWS[t]: existing[c] = 0}
            direction[t,c] * base_mva * (Angle[from_bus[c]] - Angle[to_bus[c]])
        + (if card(FLOWS[t]) = 0 then base_mva * (Angle[first_bus[t]] - Angle[last_bus[t]])))
    <= cut_limit[t] + any_path * (card(EXPANSION[t]) - sum {c in EXPANSION[t]} InService[c]);
