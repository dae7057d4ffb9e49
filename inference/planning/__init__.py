"""Before a test and after it: which scheme to run, and when the other units will fail."""
