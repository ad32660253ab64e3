"""The Result of a solve, and its stored form."""
