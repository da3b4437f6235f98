# One plan for all conditions, where no variable stands for a corridor's first circuit.
set SKIPPING := {q in FOLLOWERS, r in ROUTES: skipped[q,r] = 1};

var Opened {SKIPPING} binary;                       # 1 if the route has a new circuit to lose

subject to SameCircuits {q in FOLLOWERS, r in ROUTES}:
    Gained[copy[q,r]] = Gained[copy[stage[q],r]] - (if skipped[q,r] = 1 then Opened[q,r]);

subject to Opens {(q,r) in SKIPPING}:
    Gained[copy[stage[q],r]] <= max_new[copy[stage[q],r]] * Opened[q,r];

subject to StaysBuilt {t in 2..stage_count, r in ROUTES}:
    committed[copy[t,r]] + Gained[copy[t,r]] >= committed[copy[t-1,r]] + Gained[copy[t-1,r]];
