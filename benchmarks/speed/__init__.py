"""`make bench`: our speed beside that of Aer, pauli-prop and Mitiq."""
