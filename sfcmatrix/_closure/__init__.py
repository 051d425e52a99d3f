"""Which identities solve for a variable, and proofs of the rest."""
