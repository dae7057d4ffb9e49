"""What users hold: fits, posteriors, comparisons, and their files."""
