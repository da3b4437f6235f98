# Only plans that cost no more than this. The row is scaled to a right side of at most 1.
param cutoff > 0;

subject to Cutoff: sum {(c,k) in OPTIONS} cost[c] * circuits[c,k] / cutoff * Build[c,k]
    <= 1 - sum {c in CORRIDORS} cost[c] * committed[c] / cutoff;
