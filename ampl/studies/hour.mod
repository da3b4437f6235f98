# One hour's dispatch, for Benders' cuts: see docs/operating-cost.md. It is the hull model with the
# share of each state given. The driver translates it once, and then sets each hour's demands and
# limits, the shares, and each state's flow range times its share.
include network.mod;
include parts/angles.mod;

set STATES dimen 2;                                 # (corridor, circuits or new links in service)
set COUNTS {c in CORRIDORS} := {n in 0..existing[c] + max_new[c]: (c,n) in STATES};
set LINKS within CORRIDORS;                         # those that stand for a candidate DC line
param link_loss {LINKS};                            # MW, for each link
param link_loss_share {LINKS};
set LOSSY within CORRIDORS;
param loss_factor {LOSSY} > 0;
param tangent_count integer, > 0;                   # on each side, up to a circuit's capacity
set BLOCKS;
set BLOCKS_AT {BUSES} within BLOCKS;
param block_price {BLOCKS};                         # per MWh
param penalty > 0;                                  # per MWh. Any price leaves a bound valid.

var InState {STATES} >= 0, <= 1;
var UnitFlow {STATES};                              # MW of one circuit, times the state's share
var Output {BLOCKS};                                # MW
var Loss {c in LOSSY} >= 0, <= (existing[c] + max_new[c]) * loss_factor[c] * capacity[c] ^ 2;
var Unbalanced {BUSES, SIDES} >= 0;                 # MW that a bus lacks (1), or can't send (-1)

minimize HourlyCost: sum {k in BLOCKS} block_price[k] * Output[k]
    + sum {b in BUSES, s in SIDES} penalty * Unbalanced[b,s];

subject to Balance {b in BUSES}:
    sum {k in BLOCKS_AT[b]} Output[k] + sum {s in SIDES} s * Unbalanced[b,s]
    + sum {c in ENTERING[b], n in COUNTS[c]} n * (UnitFlow[c,n] - if c in LINKS
        then link_loss_share[c] * UnitFlow[c,n] + link_loss[c] * InState[c,n])
    - sum {c in LEAVING[b], n in COUNTS[c]} n * UnitFlow[c,n]
    - sum {c in LEAVING[b] union ENTERING[b]: c in LOSSY} Loss[c] / 2
    + sum {d in DC_AT[b]} (dc_gain[d,b] * DcFlow[d] - dc_drain[d,b]) = demand[b];

subject to VoltageLaw {c in CORRIDORS diff LINKS: existing[c] + max_new[c] > 0}:
    sum {n in COUNTS[c]: has_reactance[c] = 1 or n = 0} UnitFlow[c,n]
    = susceptance[c] * (Angle[from_bus[c]] - Angle[to_bus[c]] - shift_angle[c]);

subject to LossTangent {c in LOSSY, i in 1..tangent_count, s in SIDES}:
    Loss[c] >= loss_factor[c] * i / tangent_count * capacity[c]
    * sum {n in COUNTS[c]} n
        * (2 * s * UnitFlow[c,n] - i / tangent_count * capacity[c] * InState[c,n]);
