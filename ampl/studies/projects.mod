# The rules that tie one route's circuits to another's.
set EXCLUSIVE_GROUPS;
set EXCLUSIVE within EXCLUSIVE_GROUPS cross ROUTES;

subject to Exclusive {g in EXCLUSIVE_GROUPS}:
    sum {(g,r) in EXCLUSIVE: most_new[stage_count,r] > 0} Decided[stage_count,r,1] <= 1;

set BUNDLED within ROUTES cross ROUTES;             # each route of a bundle, with its first

subject to Bundle {t in STAGES, (r,n) in BUNDLED, k in 1..max(most_new[t,r], most_new[t,n])}:
    (if k <= most_new[t,r] then Decided[t,r,k]) = (if k <= most_new[t,n] then Decided[t,n,k]);

set BUDGETED within STAGES;
param stage_budget {BUDGETED} >= 0;                 # undiscounted

subject to WithinBudget {t in BUDGETED}:
    sum {(t,r,k) in STEPS} place_price[t,r] * Decided[t,r,k]
    - sum {(u,r,k) in STEPS: u = t - 1} place_price[u,r] * Decided[u,r,k] <= stage_budget[t];

# Plans that the DC check has judged, and the model need not find again: each fails, or costs no
# less than the best one. A plan that fails in one stage is known by that stage's circuits alone.
set JUDGED;
set JUDGED_STAGES within JUDGED cross STAGES;
set JUDGED_STEPS dimen 4;                           # (plan, stage, route, k) that it has

subject to NotJudged {v in JUDGED}:
    sum {(v,t) in JUDGED_STAGES, (t,r,k) in STEPS}
        (if (v,t,r,k) in JUDGED_STEPS then 1 - Decided[t,r,k] else Decided[t,r,k]) >= 1;
