"""Models that are built from families, one kind a file. They nest."""
