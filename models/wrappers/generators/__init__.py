"""Generators: wrappers that make a new shape of law. Start with `odds` and `times`."""
