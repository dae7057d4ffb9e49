"""Tables as LaTeX: text that stays text, numbers aligned at the point, and floats that fit."""
