"""Adaptive importance sampling: the quick yardstick for any number of parameters."""
