# A circuit that carries f MW loses loss_factor * f^2, so n that carry F together lose
# loss_factor * F^2 / n. That is convex in F and n, and these rows are its tangents where one
# circuit carries tangent_at. They never pass the true loss, so a bound is valid; but they allow
# other losses, so a plan may fail the DC check. A lossy corridor's capacity is the f at which f
# plus half the loss is its rating.
set LOSSY within CORRIDORS;
param loss_factor {LOSSY} > 0;                      # r_pu / base_mva
param most_loss {LOSSY} >= 0;                       # MW, of one circuit
set TANGENTS dimen 2;                               # (corridor, number)
param tangent_at {TANGENTS} > 0;                    # MW

var Carried {LOSSY};                                # MW of all its circuits
var Carrying {LOSSY} >= 0;                          # circuits
var Loss {LOSSY} >= 0;                              # MW

subject to CarryingCount {q in CONDITIONS, r in ROUTES: copy[q,r] in LOSSY}:
    Carrying[copy[q,r]] = existing[copy[q,r]]
    + sum {k in 1..max_new[copy[q,r]]} Serving[stage[q],r, skip[q,r] + k];

subject to LossTangent {(c,i) in TANGENTS, s in SIDES}: Loss[c]
    >= loss_factor[c] * tangent_at[c,i] * (2 * s * Carried[c] - tangent_at[c,i] * Carrying[c]);

subject to MostLoss {c in LOSSY}: Loss[c] <= most_loss[c] * Carrying[c];
