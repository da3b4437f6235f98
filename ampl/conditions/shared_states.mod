# One plan for all conditions, in the hull model's states. With its first new circuit lost, a copy
# is in state 0 whether its lead has none or one. OneState leaves that state what the others don't.
subject to SameState {q in FOLLOWERS, r in ROUTES, k in 1..max_new[copy[q,r]]:
        (copy[q,r], k) in STATES or (copy[stage[q],r], k + skipped[q,r]) in STATES}:
    sum {j in COUNTS[copy[q,r]]: j = k} InState[copy[q,r],j]
    = sum {j in COUNTS[copy[stage[q],r]]: j = k + skipped[q,r]} InState[copy[stage[q],r],j];

subject to StaysBuilt {t in 2..stage_count, r in ROUTES, k in COUNTS[copy[t-1,r]]: k > 0}:
    sum {j in COUNTS[copy[t,r]]: j >= k} InState[copy[t,r],j]
    >= sum {j in COUNTS[copy[t-1,r]]: j >= k} InState[copy[t-1,r],j];
