"""The density that every method takes, and how a lifetime model and its data give one."""
