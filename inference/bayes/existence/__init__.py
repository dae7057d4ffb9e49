"""The test of whether a posterior, and an expectation under it, exist."""
