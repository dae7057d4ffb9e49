"""The seam between models and methods: spaces, terms, and what is computed from them."""
