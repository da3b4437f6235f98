"""The DC check of a plan, and why a case has none. It shares no code with the models."""
