"""The classical estimators, one a file."""
