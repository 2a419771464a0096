"""Truncated Pauli propagation, at any width and on any coupling graph."""
