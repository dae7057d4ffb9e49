"""The functions of the parameters that a method can estimate."""
