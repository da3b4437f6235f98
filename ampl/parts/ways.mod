# Rights of way, which are not in the thesis: see docs/search.md. The routes between the same two
# buses are in one state together, and the driver adds cuts on these states. It follows
# studies/decisions.mod.
set WAYS dimen 2;                                   # (stage, way)
param state_count {WAYS} integer, >= 0;
set WAY_ROUTES dimen 2;                             # (stage, route)
param way_of {WAY_ROUTES} integer, > 0;
set WAY_STATES dimen 3;                             # (stage, route, state of its way)
param state_circuits {WAY_STATES} integer, >= 0;    # in service

var WayState {(t,w) in WAYS, s in 1..state_count[t,w]} binary;

subject to OneWayState {(t,w) in WAYS}: sum {s in 1..state_count[t,w]} WayState[t,w,s] = 1;

subject to WayServes {(t,r,j) in LEVELS}: Serving[t,r,j]
    = sum {s in 1..state_count[t,way_of[t,r]]: state_circuits[t,r,s] >= j}
        WayState[t,way_of[t,r],s];
