"""Ordering a closed system into blocks and solving it with generated code."""
