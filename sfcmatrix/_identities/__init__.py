"""The identities that the rows, columns and stocks of the accounts state."""
