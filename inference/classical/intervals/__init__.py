"""The confidence intervals, one kind a file."""
