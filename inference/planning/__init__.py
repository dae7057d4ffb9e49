"""Before a test: which scheme to run, and on how many units."""
