"""Plots over the parameters: likelihoods, posterior densities and chains."""
