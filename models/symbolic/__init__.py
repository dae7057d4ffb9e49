"""Log-scale and special functions as graphs, and the algebra that rewrites formulas with them."""
