"""Stock-flow consistent models, defined by their accounting matrices."""
