# Only plans that cost no more than this.
param cutoff;

subject to Cutoff: sum {(c,k) in OPTIONS} cost[c] * circuits[c,k] * Build[c,k]
    <= cutoff - sum {c in CORRIDORS} cost[c] * committed[c];
