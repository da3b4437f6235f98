# The circuits in service, in the hull model.
subject to StateServes {q in CONDITIONS, r in ROUTES, k in 1..max_new[copy[q,r]]}:
    sum {j in COUNTS[copy[q,r]]: j >= k} InState[copy[q,r],j] = Serving[stage[q],r, skip[q,r] + k];
