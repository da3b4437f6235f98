# What losses.mod reads, in a model with one flow for each corridor.
subject to CarriedFlow {c in LOSSY}: Carried[c] = Flow[c];
