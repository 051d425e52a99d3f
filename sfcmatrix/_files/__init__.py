"""Files to named tables and back. Nothing here knows any economics."""
