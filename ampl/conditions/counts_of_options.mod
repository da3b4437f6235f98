# What shared_counts.mod reads, in a model whose investment options are blocks of circuits.
var Gained {CORRIDORS} >= 0;                        # new circuits

subject to CountGained {c in CORRIDORS}:
    Gained[c] = sum {k in 1..option_count[c]} circuits[c,k] * Build[c,k];

# A count has only one set of blocks. So this cuts off no plan, and lets a solver merge the copies.
subject to SameOptions {q in FOLLOWERS, r in ROUTES, k in 1..option_count[copy[q,r]]: r <> lost[q]}:
    Build[copy[q,r],k] = Build[copy[stage[q],r],k];
