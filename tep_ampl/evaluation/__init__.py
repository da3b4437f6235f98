"""The DC check of a plan, which shares no code with the models, and why a problem has no plan."""
