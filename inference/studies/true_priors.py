"""Gamma priors that a study sets from its own truth, as papers do for an informative prior.

A gamma law of mean μ and variance v has shape μ²/v and rate μ/v. For ``gamma-at-truth``, μ is the
true value and the user gives the spread. For ``gamma-from-mles``, μ and v are the mean and the
variance of the MLEs of simulated tests, which are drawn apart from the study's own.

No analyst of real data has such a prior, so it flatters the Bayes estimates, and the tables say so.
"""

MAX_UNITS = 10_000_000
