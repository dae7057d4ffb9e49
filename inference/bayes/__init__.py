"""Bayes methods and losses."""
