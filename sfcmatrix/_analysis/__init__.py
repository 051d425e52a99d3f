"""Steady states, stability, multipliers, calibration and targets."""
