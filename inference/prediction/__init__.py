"""When a withdrawn or a new unit will fail."""
