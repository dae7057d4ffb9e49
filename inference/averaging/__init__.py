"""Averaging the posteriors of rival families."""
