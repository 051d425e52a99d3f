"""Runs: input paths, shocks, opening states and sweeps."""
