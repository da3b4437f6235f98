# Knapsack covers, which are not in the thesis: see docs/search.md. Each says that some overload
# needs one more whole circuit, where the LP would buy a fraction.
set KNAPSACKS;
set KNAPSACK_TERMS within KNAPSACKS cross CORRIDORS;
param knapsack_share {KNAPSACK_TERMS} >= 0;         # of the need, that one new circuit meets

subject to KnapsackCover {v in KNAPSACKS}:
    sum {(v,c) in KNAPSACK_TERMS, k in 1..option_count[c]}
        knapsack_share[v,c] * circuits[c,k] * Build[c,k] >= 1;
