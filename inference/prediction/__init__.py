"""When a withdrawn or a new unit will fail, and how many units will."""
