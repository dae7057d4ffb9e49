"""Families of lifetime distributions: the built-in ones, and a user's own."""
