# What each copy of the grid has in service. Its existing circuits are those that no plan takes
# away, so no big M relies on one that may leave. Its k-th new circuit is there if its stage has
# skip + k circuits in service.
set OUTAGES within CONDITIONS cross ROUTES;
param circuits_lost {OUTAGES} integer, > 0;
param skip {q in CONDITIONS, r in ROUTES} :=
    existing[copy[q,r]] + if (q,r) in OUTAGES then circuits_lost[q,r] else 0;

# A candidate DC line is a route too. It has sure_links, and those that are decided past link_skip.
set LINKS within DC_LINES;
param link_stage {LINKS} in STAGES;
param link_route {LINKS} in ROUTES;
param sure_links {LINKS} integer, >= 0;
param link_skip {LINKS} integer, >= 0;
param link_min {LINKS};                             # MW, of one link, as are the next two
param link_max {LINKS};
param link_loss {LINKS};

var FurtherLinks {LINKS} >= 0;

subject to LinkCount {d in LINKS}: FurtherLinks[d] = sum {k in link_skip[d] + 1 ..
    most_new[link_stage[d],link_route[d]]} Decided[link_stage[d],link_route[d],k];

subject to LinkLimit {d in LINKS, s in SIDES}:
    s * DcFlow[d]
    <= (if s = 1 then link_max[d] else -link_min[d]) * (sure_links[d] + FurtherLinks[d]);
