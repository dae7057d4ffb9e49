"""From a PyTensor graph to a NumPy program, with exact derivatives. It knows no statistics."""
