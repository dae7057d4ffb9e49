"""Ways to repeat a life test, given one outcome of it."""
