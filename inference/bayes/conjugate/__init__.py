"""Closed forms under a gamma posterior, and E-Bayes."""
