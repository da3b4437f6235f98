# What makes up a bus's Gen, where that has a cost or must cover losses. A block is a part of a
# unit's output that has one price, or load that is shed. Half of a loss is drawn at each end.
set SUPPLIED within BUSES;
set BLOCKS;
set BLOCKS_AT {SUPPLIED} within BLOCKS;
param block_min {BLOCKS};                           # MW
param block_max {k in BLOCKS} >= block_min[k];
param block_cost {BLOCKS};                          # the present cost of a MW, in all its hours

var Output {k in BLOCKS} >= block_min[k], <= block_max[k];

subject to Supply {b in SUPPLIED}: Gen[b] = sum {k in BLOCKS_AT[b]} Output[k]
    - sum {c in LEAVING[b] union ENTERING[b]: c in LOSSY} Loss[c] / 2
    - sum {d in DC_AT[b]: d in LINKS and dc_to[d] = b} link_loss[d] * FurtherLinks[d];

# An outage of what a plan doesn't have is no outage, so load may be shed as in the whole grid.
set VOID_UNLESS within CONDITIONS cross ROUTES;
set VOID_SHEDDING dimen 2;                          # (condition, block)

subject to NoSheddingAfterOutage {(q,r) in VOID_UNLESS}:
    sum {(q,k) in VOID_SHEDDING} Output[k]
    <= sum {(q,k) in VOID_SHEDDING} block_max[k] * (1 - Serving[stage[q],r,1]);

# The trace of shed and stranded power that network.mod forgives. A bound must leave it free. An
# export gives it a price, so that its optimum is not lowered by the fuel that the trace saves.
param trace_cost >= 0, default 0;                   # of a MW

var Trace >= 0;                                     # MW

subject to WholeTrace {s in SIDES: s = 1 and trace_cost > 0}:
    Trace = sum {b in SHEDDING} Shed[b] + sum {b in SPILLING} Spill[b];
