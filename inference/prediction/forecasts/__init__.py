"""How many units of a fleet will fail within a horizon."""
