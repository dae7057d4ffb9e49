"""What a Target with random effects needs: a rough fit, and coordinates in which to sample."""
