"""Priors, for one parameter and for all of a model's."""
