"""Which of a circuit's qubits an observable means."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from vncdr.circuits.pauli import Pauli
from vncdr.errors import InputError
from vncdr.inputs.numbers import as_index
from vncdr.inputs.observables.pauli_text import Term
from vncdr.inputs.text import quoted
from vncdr.limits import MAX_QUBITS


@dataclass(frozen=True)
class Numbering:
    num_qubits: int
    layout: Sequence[int] | None = None  # if transpiled: the qubit on which each original one ends
    is_physical: bool = False  # the device may have qubits beyond the circuit's last
    cirq_names: Sequence[str] = ()  # by qubit, if the circuit's file gives them
    registers: Mapping[str, Sequence[int]] = field(default_factory=dict)

    def on_circuit(self, term: Term) -> Pauli:
        """Dense labels and operators of a transpiled circuit's original width follow its layout."""
        layout, width = self.layout, term.width
        if layout is not None and width == len(layout):
            return tuple(sorted((layout[qubit], letter) for qubit, letter in term.pauli))
        if width is not None and not self.num_qubits <= width <= self._most_qubits:
            original = "" if layout is None else f" ({len(layout)} before it was transpiled)"
            raise InputError(
                f"{term.where}: the operator is {width} qubit(s) wide, but the circuit has "
                f"{self.num_qubits}{original}. Give one letter for each qubit, the rightmost for "
                "qubit 0, or name the qubits as in 'Z0 Z1'."
            )
        if term.pauli:
            self.of_number(term.pauli[-1][0], term.where)
        return term.pauli

    def of_number(self, qubit: object, where: str) -> int:
        if (number := as_index(qubit)) is None:
            raise InputError(
                f"{where}: {quoted(qubit)} is not a qubit's number. Number the qubits from 0, in "
                "the circuit's order."
            )
        if number >= self._most_qubits:
            raise InputError(
                f"{where}: acts on qubit {number}, but the circuit has only {self.num_qubits} "
                f"qubit(s). Number them from 0 to {self.num_qubits - 1}."
            )
        return number

    def of_cirq(self, name: str, where: str) -> int:
        if name in self._cirq_numbers:
            return self._cirq_numbers[name]
        if not self.cirq_names and (line := re.fullmatch(r"q\((\d{1,9})\)", name)):
            return self.of_number(int(line[1]), where)
        raise InputError(
            f"{where}: the circuit has no '// Qubits:' comment that lists {quoted(name)}. Export "
            "it from Cirq with every qubit of the observable in qubit_order."
        )

    def of_register(self, name: str, index: object, where: str) -> int:
        """pytket's qubits. Its default register stands for a circuit's only one."""
        register = self.registers.get(name)
        if register is None and name in ("q", "node") and len(self.registers) < 2:
            return self.of_number(index, where)
        number = as_index(index)
        if register is not None and number is not None and number < len(register):
            return register[number]
        shown = index if number is None else number
        raise InputError(
            f"{where}: the circuit has no qubit {quoted(f'{name}[{shown}]')}. Name the qubits as "
            "the circuit's registers do."
        )

    @property
    def _most_qubits(self) -> int:
        return MAX_QUBITS if self.is_physical else self.num_qubits

    @cached_property
    def _cirq_numbers(self) -> dict[str, int]:
        return {name: qubit for qubit, name in enumerate(self.cirq_names)}
