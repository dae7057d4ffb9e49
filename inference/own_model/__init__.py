"""Bayes estimates from an analyst's own PyMC model, or from bare draws."""
