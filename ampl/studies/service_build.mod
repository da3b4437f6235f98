# The circuits in service, in a model where each new circuit has a binary.
subject to BuildServes {q in CONDITIONS, r in ROUTES, k in 1..max_new[copy[q,r]]}:
    Build[copy[q,r],k] = Serving[stage[q],r, skip[q,r] + k];
