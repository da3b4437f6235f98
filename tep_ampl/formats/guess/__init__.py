"""The guessers. From the tables that a reader found they make a mapping, and never a case."""
