# Benders' cuts, for a year of more hours than a model can hold: see docs/operating-cost.md.
# Each bounds the present cost of a group of hours, by the circuits that their stage has in service.
param cut_unit > 0, default 1;                      # of cost, in which the cuts are written
set HOUR_GROUPS;
param group_stage {HOUR_GROUPS} in STAGES;
param group_floor {HOUR_GROUPS};                    # under any plan

set OPERATING_CUTS;
param cut_group {OPERATING_CUTS} symbolic, in HOUR_GROUPS;
param cut_constant {OPERATING_CUTS};                # above the floor
set CUT_ROUTES {OPERATING_CUTS} within ROUTES;
set CUT_LEVELS dimen 3;                             # (cut, route, circuits in service)
param cut_slope {CUT_LEVELS};

var AboveFloor {HOUR_GROUPS} >= 0;

subject to OperatingCut {v in OPERATING_CUTS}:
    AboveFloor[cut_group[v]] >= cut_constant[v] + sum {r in CUT_ROUTES[v],
        t in group_stage[cut_group[v]]..group_stage[cut_group[v]],
        j in lasting[t,r] + 1 .. unretired[t,r] + most_new[t,r]: (v,r,j) in CUT_LEVELS}
        cut_slope[v,r,j] * Serving[t,r,j];
