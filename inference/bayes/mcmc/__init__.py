"""Markov chain Monte Carlo: NUTS and Metropolis-within-Gibbs."""
