# The plan of a study, and the circuits that it leaves in service. None of this folder is in the
# thesis: see docs/models.md. It follows conditions/copies.mod, or no_copies.mod.
set STAGES := 1..stage_count;

set PLACES dimen 2;                                 # (stage, route), for every pair
param place_cost {PLACES} >= 0;                     # of a circuit, times the stage's weight
param place_price {PLACES} >= 0;                    # of a circuit, undiscounted
param fewest_new {PLACES} integer, >= 0;            # by then
param most_new {PLACES} integer, >= 0;              # 0 before the route's first year
param unretired {PLACES} integer, >= 0;             # existing circuits; 0 after its last year
set STEPS := {(t,r) in PLACES, k in 1..most_new[t,r]};

# 1 if the route has k new circuits or more by stage t.
var Decided {(t,r,k) in STEPS} integer, >= if k <= fewest_new[t,r] then 1 else 0, <= 1;

subject to DecidedInOrder {(t,r,k) in STEPS: k > 1}: Decided[t,r,k] <= Decided[t,r,k-1];

subject to StaysDecided {(t,r,k) in STEPS: t < stage_count}:
    Decided[t,r,k] <= if k <= most_new[t+1,r] then Decided[t+1,r,k];

# The existing circuits of the second route leave when the first gains a circuit.
set REPLACEMENTS within ROUTES cross ROUTES;
set REPLACEABLE := setof {(n,r) in REPLACEMENTS} r;

var Replaced {STAGES, REPLACEABLE} >= 0, <= 1;

subject to ReplacedIf {t in STAGES, (n,r) in REPLACEMENTS: most_new[t,n] > 0}:
    Replaced[t,r] >= Decided[t,n,1];

subject to ReplacedOnlyIf {t in STAGES, r in REPLACEABLE}:
    Replaced[t,r] <= sum {(n,r) in REPLACEMENTS: most_new[t,n] > 0} Decided[t,n,1];

# Serving is 1 if the route has j circuits or more in service, old and new. All that a condition
# needs of the plan is a sum of these: with m lost, it has those from m + 1 on.
param lasting {(t,r) in PLACES} := if r in REPLACEABLE then 0 else unretired[t,r];
set LEVELS := {(t,r) in PLACES, j in lasting[t,r] + 1 .. unretired[t,r] + most_new[t,r]};

var Serving {LEVELS} integer, >= 0, <= 1;

subject to ServingAsDecided {(t,r,j) in LEVELS: r not in REPLACEABLE}:
    Serving[t,r,j] = Decided[t,r, j - unretired[t,r]];

subject to ServingCount {t in STAGES, r in REPLACEABLE}:
    sum {j in 1..unretired[t,r] + most_new[t,r]} Serving[t,r,j]
    = unretired[t,r] * (1 - Replaced[t,r]) + sum {k in 1..most_new[t,r]} Decided[t,r,k];

subject to ServingInOrder {(t,r,j) in LEVELS: r in REPLACEABLE and j > 1}:
    Serving[t,r,j] <= Serving[t,r,j-1];

subject to ServingUntilReplaced {t in STAGES, r in REPLACEABLE: unretired[t,r] > 0}:
    Serving[t,r,unretired[t,r]] >= 1 - Replaced[t,r];
