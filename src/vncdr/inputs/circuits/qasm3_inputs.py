"""The `input` declarations of OpenQASM 3: a circuit's parameters."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from openqasm3 import ast
from qiskit.circuit import Parameter

from vncdr.inputs.circuits import qasm3_values as values
from vncdr.inputs.circuits.qasm3_values import Invalid, Scope, Value

_MOST_ELEMENTS = 100_000


class Inputs:
    """Each has its `given` value; with none given, it is a Qiskit parameter."""

    def __init__(self, given: Mapping[str, float] | None) -> None:
        self._given = given
        # By name, an array's elements apart: how the declared type stores a value.
        self.declared: dict[str, Callable[[float], float]] = {}

    def declare(self, node: ast.IODeclaration, scope: Scope) -> Value:
        name, kind = node.identifier.name, node.type
        if not isinstance(kind, ast.ArrayType):
            return self._one(name, kind, scope)
        size = values.integer(kind.dimensions[0], scope)
        if len(kind.dimensions) > 1 or not 1 <= size <= _MOST_ELEMENTS:
            raise Invalid(
                f"the input '{name}' needs one dimension, of 1 to {_MOST_ELEMENTS:,}. Correct it"
            )
        return [self._one(f"{name}[{index}]", kind.base_type, scope) for index in range(size)]

    def _one(self, name: str, kind: ast.ClassicalType, scope: Scope) -> values.Scalar:
        is_whole = isinstance(kind, ast.IntType | ast.UintType)
        if not (is_whole or isinstance(kind, ast.FloatType | ast.AngleType)):
            raise Invalid(f"the input '{name}' must be a float, angle, int or uint. Declare it so")
        self.declared[name] = partial(_stored, name, kind, scope)
        if self._given is None:
            return Parameter(name)
        if name not in self._given:
            raise Invalid(f"the input '{name}' has no value. Give it one")
        return self.declared[name](float(self._given[name]))


def has_whole_inputs(statements: Sequence[ast.QASMNode]) -> bool:
    """Integers divide in their own way and count loops, so they cannot wait for values."""
    return any(
        isinstance(getattr(node.type, "base_type", node.type), ast.IntType | ast.UintType)
        for node in statements
        if is_input(node) and isinstance(node, ast.IODeclaration)
    )


def is_input(node: ast.QASMNode) -> bool:
    return isinstance(node, ast.IODeclaration) and node.io_identifier is ast.IOKeyword.input


def _stored(name: str, kind: ast.ClassicalType, scope: Scope, value: float) -> float:
    is_whole = isinstance(kind, ast.IntType | ast.UintType)
    if (is_whole and not value.is_integer()) or (isinstance(kind, ast.UintType) and value < 0):
        what = "int" if isinstance(kind, ast.IntType) else "uint"
        raise Invalid(f"the {what} input '{name}' cannot be {value:g}. Give another value")
    return values.typed(kind, ast.FloatLiteral(value), scope)
