"""Each circuit's raw counts, out of the results that backends and samplers return."""

from typing import Any

from qiskit.exceptions import QiskitError

from vncdr.devices.qiskit_circuit import REGISTER


def sampler_replies(result: Any) -> list[object]:
    return [circuit.data[REGISTER].get_counts() for circuit in result]


def backend_replies(result: Any) -> list[object]:
    """A circuit that failed alone gives its error's text, so that the others can be kept."""
    replies: list[object] = []
    for index in range(len(result.results)):
        try:
            replies.append(result.get_counts(index))
        except QiskitError as error:
            replies.append(str(error))
    return replies
