"""Models that are built from families: regression, groups, competing risks and step stress.

A `Blueprint` is such a model before it has seen data. Given the data's covariates and causes it
yields a `Structure`, which lists the latent lives (risks) and where their parameters come from. A
`Composite` turns any structure into a likelihood.
"""
