"""Expansions around a mode: Lindley's, and Tierney and Kadane's."""
