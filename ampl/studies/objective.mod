# The present cost of investment and operation. It takes the place of the model's own objective.
minimize PresentCost: sum {(t,r,k) in STEPS} place_cost[t,r] * Decided[t,r,k]
    + sum {k in BLOCKS} block_cost[k] * Output[k] + trace_cost * Trace
    + sum {g in HOUR_GROUPS} (group_floor[g] + cut_unit * AboveFloor[g]);
