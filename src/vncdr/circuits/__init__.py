"""Gate templates, Pauli terms, causal cones and the two study families."""
