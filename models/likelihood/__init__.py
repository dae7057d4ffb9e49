"""A model of lifetimes, the terms of its likelihood, and what is computed from them."""
