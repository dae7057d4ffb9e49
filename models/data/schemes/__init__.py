"""The basic ways to withdraw and inspect units, each with its exact simulator."""
