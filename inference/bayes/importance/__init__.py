"""Adaptive importance sampling: the quick reference for any number of parameters."""
