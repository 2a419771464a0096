"""Turning a circuit into a device's gates, on its qubits."""
