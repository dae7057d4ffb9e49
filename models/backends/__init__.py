"""A model's terms as a PyMC model, and as machine code for the samplers."""
