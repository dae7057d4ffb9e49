"""Families that are made by rewriting the formulas of other families."""
