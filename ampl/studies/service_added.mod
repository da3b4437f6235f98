# The circuits in service, in a model with one integer for each corridor.
subject to AddedServes {q in CONDITIONS, r in ROUTES: max_new[copy[q,r]] > 0}:
    Added[copy[q,r]] = sum {k in 1..max_new[copy[q,r]]} Serving[stage[q],r, skip[q,r] + k];
