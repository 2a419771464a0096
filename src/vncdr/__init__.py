"""Quantum error mitigation by variable-noise Clifford data regression."""
