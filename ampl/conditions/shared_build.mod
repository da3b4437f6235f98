# One plan for all conditions, where each new circuit has a binary.
subject to SameCircuits {q in FOLLOWERS, r in ROUTES, k in 1..max_new[copy[q,r]]}:
    Build[copy[q,r],k] = Build[copy[stage[q],r], k + skipped[q,r]];

subject to StaysBuilt {t in 2..stage_count, r in ROUTES, k in 1..max_new[r]}:
    Build[copy[t,r],k] >= Build[copy[t-1,r],k];
