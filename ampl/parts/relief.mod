# The LP of a dive, which is not in the thesis: see docs/search.md. It is the hybrid model's LP in
# fewer rows. A relief is power that a corridor would carry on circuits that it doesn't have yet.
var Relief {CORRIDORS, SIDES} >= 0;                 # MW, forwards (1) or backwards (-1)

# A circuit that carries f MW loses loss_factor * f^2. Chords of that parabola never fall below it,
# so a plan that needs no relief is likely to pass the DC check.
set LOSSY within CORRIDORS, default {};
param loss_factor {LOSSY} > 0;
param chord_width {LOSSY} > 0;                      # MW
param chord_count integer, >= 0, default 0;         # on each side

var ExistingLoss {LOSSY} >= 0;                      # MW

minimize ReliefCost: sum {c in CORRIDORS, s in SIDES} cost[c] / capacity[c] * Relief[c,s];

subject to Balance {b in BUSES}:
    Gen[b] + sum {c in ENTERING[b]} (ExistingFlow[c] + Relief[c,1] - Relief[c,-1])
    - sum {c in LEAVING[b]} (ExistingFlow[c] + Relief[c,1] - Relief[c,-1])
    - sum {c in LEAVING[b] union ENTERING[b]: c in LOSSY} ExistingLoss[c] / 2
    + sum {d in DC_AT[b]} (dc_gain[d,b] * DcFlow[d] - dc_drain[d,b])
    = demand[b] - (if b in SHEDDING then Shed[b]) + (if b in SPILLING then Spill[b]);

subject to LossChord {c in LOSSY, i in 1..chord_count, s in SIDES}:
    ExistingLoss[c] >= loss_factor[c] * chord_width[c]
    * ((2 * i - 1) * s * ExistingFlow[c] - i * (i - 1) * chord_width[c]);
