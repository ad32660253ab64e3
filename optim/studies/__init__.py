"""Solving a case, and sweeping it. The public names are in `optim` itself."""
