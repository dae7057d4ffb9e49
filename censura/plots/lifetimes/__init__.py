"""Plots along the time axis: samples, and fitted laws against them."""
