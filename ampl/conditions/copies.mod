# Outages, scenarios and stages, which are not in the thesis: see docs/conditions.md.
# The network's data holds one copy of the grid for each condition, so each has its own flows and
# angles, its own load and ratings, and one circuit fewer where it has lost one.
# Condition t, for t up to stage_count, *leads* stage t. Its circuits are what is built by then, and
# its costs are weighted so that the objective is the present cost. The other copies are free.
param stage_count integer, > 0;
param bus_count integer, > 0;                       # of one copy, as is the next
param route_count integer, > 0;

set CONDITIONS;                                     # numbered from 1
set ROUTES := 1..route_count;                       # the case's corridors
set FOLLOWERS := {q in CONDITIONS: q > stage_count};

param stage {CONDITIONS} in 1..stage_count;
param lost {CONDITIONS} in 0..route_count;          # the route that has a circuit out; 0 for none
param dispatch_as {CONDITIONS} in CONDITIONS;       # itself, unless the dispatch is preventive
param undiscounted_cost {CORRIDORS} >= 0;           # per circuit, for a budget by stage

# Where condition q keeps its copy of a route, a bus and a DC line.
param copy {q in CONDITIONS, r in ROUTES} := (q - 1) * route_count + r;
set BUSES_IN {q in CONDITIONS} := (q - 1) * bus_count + 1 .. q * bus_count;
param dc_count := card(DC_LINES) / card(CONDITIONS);

# The lost circuit is an existing one if there is any. If not, it is the first new one.
param skipped {q in CONDITIONS, r in ROUTES} :=
    if lost[q] = r and existing[copy[stage[q],r]] = 0 then 1 else 0;

subject to SameDispatch {q in CONDITIONS, b in BUSES_IN[q]:
        dispatch_as[q] <> q and gen_min[b] < gen_max[b]}:
    Gen[b] = Gen[b - (q - dispatch_as[q]) * bus_count];

subject to SameDcFlow {q in CONDITIONS, d in 1..dc_count: dispatch_as[q] <> q}:
    DcFlow[(q - 1) * dc_count + d] = DcFlow[(dispatch_as[q] - 1) * dc_count + d];

# No condition may use another's share of the tolerance.
subject to MostShedIn {q in CONDITIONS: exists {b in BUSES_IN[q]} b in SHEDDING}:
    sum {b in BUSES_IN[q]: b in SHEDDING} Shed[b] <= tolerance / card(CONDITIONS);

subject to MostSpilledIn {q in CONDITIONS: exists {b in BUSES_IN[q]} b in SPILLING}:
    sum {b in BUSES_IN[q]: b in SPILLING} Spill[b] <= tolerance / card(CONDITIONS);
