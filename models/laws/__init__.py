"""A lifetime law as formulas, and the numerical functions that follow from them."""
