"""The check, which trusts no solver and alone says "optimal". Start with `attempt`."""
