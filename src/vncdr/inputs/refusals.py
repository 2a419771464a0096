"""What no circuit may hold, in the same words for every format."""

from vncdr.errors import InputError
from vncdr.limits import MAX_GATE_NESTING, MAX_GATES, MAX_QUBITS, require_at_most


def require_qubits(count: int, where: str) -> None:
    require_at_most(count, MAX_QUBITS, "qubits", where, "Declare only the qubits that are used.")


def require_gates(count: int, where: str) -> None:
    require_at_most(
        count,
        MAX_GATES,
        "gates, with definitions and loops written out,",
        where,
        "Shorten the circuit: no signal survives the noise of so many.",
    )


def require_nesting(depth: int, where: str) -> None:
    require_at_most(
        depth, MAX_GATE_NESTING, "nested levels", where, "Write the inner ones out in place."
    )


def reset(where: str) -> InputError:
    return InputError(
        f"{where}: 'reset' or 'initialize' acts on a qubit that is already in use, and only "
        "unitary circuits can be mitigated. Use a fresh qubit in its place."
    )


def classical_control(instruction: str, where: str) -> InputError:
    return InputError(
        f"{where}: '{instruction}' is classical control, and only unitary circuits can be "
        "mitigated. Replace it with controlled gates, and measure at the end."
    )


def listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def unbound(names: list[str], where: str) -> InputError:
    return InputError(
        f"{where}: has unbound parameters ({listed(names)}). Give them values with "
        "QuantumCircuit.assign_parameters, through vncdr.Estimator, or in a config's "
        "circuits.parameters."
    )


class NeedsValues(InputError):
    """The gates cannot be written out until these parameters have values."""

    def __init__(self, names: list[str], where: str) -> None:
        super().__init__(str(unbound(names, where)))
        self.names, self.where = names, where

    def __reduce__(self) -> tuple[type, tuple[list[str], str]]:
        return NeedsValues, (self.names, self.where)
