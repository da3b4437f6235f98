"""From the tables that a reader found, and their mapping, to a case."""
