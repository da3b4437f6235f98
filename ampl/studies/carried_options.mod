# What losses.mod reads, in a model with a flow for each investment option.
subject to CarriedFlow {c in LOSSY}:
    Carried[c] = ExistingFlow[c] + sum {k in 1..option_count[c]} NewFlow[c,k];
