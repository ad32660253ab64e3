"""Plots, the terminal summary and HTML reports. `Result` has the public methods."""
