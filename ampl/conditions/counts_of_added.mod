# What shared_counts.mod reads, in a model with one integer for each corridor.
var Gained {CORRIDORS} >= 0;                        # new circuits

subject to CountGained {c in CORRIDORS}: Gained[c] = Added[c];
