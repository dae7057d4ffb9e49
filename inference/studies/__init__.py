"""Monte Carlo studies: simulate many life tests, and measure how each method does on them."""
