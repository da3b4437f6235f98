# The route model, which is not in the thesis: see docs/search.md. On a new right of way, option 1
# is the first circuit, so one binary says whether the route exists. All other options are blocks of
# 1, 2, 4, ... circuits, as in the reduced model.
set NEW_ROUTES := {c in CORRIDORS: existing[c] = 0 and max_new[c] > 0};
param opening {c in CORRIDORS} := if c in NEW_ROUTES then 1 else 0;

param option_count {c in CORRIDORS} := opening[c]
    + if max_new[c] = opening[c] then 0 else ceil(log(max_new[c] - opening[c] + 0.5) / log(2));
set OPTIONS := {c in CORRIDORS, k in 1..option_count[c]};
param circuits {(c,k) in OPTIONS} := 2 ^ max(0, k - 1 - opening[c]);
