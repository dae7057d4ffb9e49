"""Newton's method, and the profile ladder that looks for a higher peak or an edge."""
