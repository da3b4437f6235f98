# The cycles model: section 3.5 of Escobar Vargas's thesis, equations (52)-(61), (73) and (74).
# Give it cycles in a second data file, such as south46-cycles.dat. Without one it is the improved
# transport model, the method's first round, and its optimum is only a lower bound.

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
var ExistingFlow {CORRIDORS};                               # P0, MW; free by (61)
var NewFlow {c in CORRIDORS, k in OPTIONS[c]};              # P of option k, MW
var Gen {BUSES};                                            # g, MW

minimize Investment:                                        # (52)
    sum {c in CORRIDORS} cost[c] * sum {k in OPTIONS[c]} Build[c,k];

subject to Balance {b in BUSES}:                            # (53)
    sum {c in CORRIDORS: to_bus[c] = b} (ExistingFlow[c] + sum {k in OPTIONS[c]} NewFlow[c,k])
    - sum {c in CORRIDORS: from_bus[c] = b} (ExistingFlow[c] + sum {k in OPTIONS[c]} NewFlow[c,k])
    + Gen[b] = demand[b];

# M in the next two rows is the most that their left sides can be while the option is not built.
subject to EqualFirstFlow {c in CORRIDORS, s in SIDES: existing[c] > 0 and allowed[c] > 0}:  # (54)
    s * (ExistingFlow[c] - existing[c] * NewFlow[c,1])
    <= existing[c] * capacity[c] * (1 - Build[c,1]);

subject to EqualNextFlow {c in CORRIDORS, k in OPTIONS[c], s in SIDES: k > 1}:  # (55)
    s * (NewFlow[c,k] - NewFlow[c,k-1]) <= capacity[c] * (1 - Build[c,k]);

subject to ExistingLimit {c in CORRIDORS}:                  # (56)
    -existing[c] * capacity[c] <= ExistingFlow[c] <= existing[c] * capacity[c];

subject to NewLimit {c in CORRIDORS, k in OPTIONS[c], s in SIDES}:  # (57)
    s * NewFlow[c,k] <= Build[c,k] * capacity[c];

subject to GenLimit {b in BUSES}:                           # (58)
    0 <= Gen[b] <= gen_max[b];

subject to MostCircuits {c in CORRIDORS}:                   # (59)
    sum {k in OPTIONS[c]} Build[c,k] <= allowed[c];

subject to BuildOrder {c in CORRIDORS, k in OPTIONS[c]: k > 1}:  # (60)
    Build[c,k] <= Build[c,k-1];

# A cycle's direction is 1 along a corridor, -1 against it, and 0 if it doesn't use it.
param cycle_count integer, >= 0, default 0;
set CYCLES := 1..cycle_count;
param direction {CYCLES, CORRIDORS} integer, >= -1, <= 1, default 0;
set ON_CYCLE {t in CYCLES} := {c in CORRIDORS: direction[t,c] <> 0};
set ESTABLISHED {t in CYCLES} := {c in ON_CYCLE[t]: existing[c] > 0};  # Omega_a
set EXPANSION {t in CYCLES} := {c in ON_CYCLE[t]: existing[c] = 0};  # Omega_b; R is its size
set BUILDABLE {t in CYCLES} := {c in EXPANSION[t]: allowed[c] > 0};  # those with a first option
param big_m {t in CYCLES} := sum {c in ON_CYCLE[t]} reactance[c] * capacity[c];  # M

# Erratum 4: the row for s = -1 is Table 7's cycle 1b, with the minus that it lacks.
subject to Cycle {t in CYCLES, s in SIDES}:                 # (73), with z of (74)
    s * (sum {c in ESTABLISHED[t]} direction[t,c] * ExistingFlow[c] / existing[c] * reactance[c]
        + sum {c in BUILDABLE[t]} direction[t,c] * NewFlow[c,1] * reactance[c])
    <= big_m[t] * (card(EXPANSION[t]) - sum {c in BUILDABLE[t]} Build[c,1]);
