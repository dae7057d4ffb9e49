"""The plans that generalise progressive type-II censoring, one kind a file."""
