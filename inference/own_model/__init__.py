"""The adapter that makes a Target of an analyst's own PyMC model, and reads its draws."""
