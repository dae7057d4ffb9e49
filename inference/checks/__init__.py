"""Checks of a model or of a sampler."""
