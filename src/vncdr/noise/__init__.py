"""Gate noise as Pauli transfer matrices."""
