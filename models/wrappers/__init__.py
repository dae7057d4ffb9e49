"""Families that are made by rewriting the formulas of others. Start with `wrapper.Wrapper`."""
