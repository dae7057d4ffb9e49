"""What is described: schemes, samples, families, priors, quantities and the likelihood."""
