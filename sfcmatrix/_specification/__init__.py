"""Named tables, or Python arguments, to a parsed model and back."""
