"""Step 2: give each column its role, or name the readings between which the user must choose."""
