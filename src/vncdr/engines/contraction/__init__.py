"""Exact noisy values by contracting the causal cone as a tensor network."""
