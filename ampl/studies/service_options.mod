# The circuits in service, in a model whose investment options are blocks of circuits.
subject to OptionsServe {q in CONDITIONS, r in ROUTES: max_new[copy[q,r]] > 0}:
    sum {k in 1..option_count[copy[q,r]]} circuits[copy[q,r],k] * Build[copy[q,r],k]
    = sum {k in 1..max_new[copy[q,r]]} Serving[stage[q],r, skip[q,r] + k];
