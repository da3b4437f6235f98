# What losses.mod reads, in the hybrid model.
subject to CarriedFlow {c in LOSSY}: Carried[c] = ExistingFlow[c] + AddedFlow[c];
