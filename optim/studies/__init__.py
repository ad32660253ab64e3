"""Loading a case, solving it, and sweeping it. The public names are in `optim` itself."""
