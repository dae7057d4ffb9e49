"""Deterministic integration over one to three parameters."""
