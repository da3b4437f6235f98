# A junction is a bus with no load, no generation, no DC line and no circuit but committed ones.
# A route that ends there alone carries nothing, so the plan works without it, and costs no more.
set JUNCTIONS within BUSES;
set MEETING {b in JUNCTIONS} := {c in LEAVING[b] union ENTERING[b]: existing[c] + max_new[c] > 0};

subject to NoDeadEnd {b in JUNCTIONS, c in MEETING[b]:
        forall {d in MEETING[b] diff {c}} d in NEW_ROUTES}:
    sum {d in MEETING[b] diff {c}} Build[d,1] >= if c in NEW_ROUTES then Build[c,1] else 1;
