"""Losses, and the functions whose posterior means give their estimates."""
