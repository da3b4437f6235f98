# What losses.mod reads, in the hull model.
subject to CarriedFlow {c in LOSSY}:
    Carried[c] = sum {k in COUNTS[c]} (existing[c] + k) * UnitFlow[c,k];
