"""Findings about a model or a table of data, the likeliest cause first."""
