"""A mapping says what each table and column of a case is. Users edit it as a TOML file."""
