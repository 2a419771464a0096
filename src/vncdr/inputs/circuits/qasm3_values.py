"""The values of OpenQASM 3 expressions: numbers, index sets and qubits."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

from openqasm3 import ast
from qiskit.circuit import ParameterExpression

Number = int | float


@dataclass(frozen=True)
class Qubits:
    indices: Sequence[int]
    is_register: bool


Scalar: TypeAlias = Number | ParameterExpression
Value: TypeAlias = Scalar | list[Scalar] | Qubits
Scope = Mapping[str, Value]


class Invalid(Exception):
    """A fault in one statement. The reader adds the file and line."""


class Unknown(Exception):
    """A number is needed where there is only an input that has no value yet."""


CONSTANTS: Scope = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("tau", "τ"), math.tau),
    **dict.fromkeys(("euler", "ℇ"), math.e),
}
_OPERATORS: dict[str, Callable[..., Number]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": math.pow,
}
_FUNCTIONS: dict[str, Callable[..., Number]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "ceiling": math.ceil,
    "mod": operator.mod,
}
_SYMBOLIC_OPERATORS = {**{sign: _OPERATORS[sign] for sign in "+-*/"}, "**": operator.pow}
_SYMBOLIC_FUNCTIONS = ("sin", "cos", "tan", "exp", "log", "arcsin", "arccos", "arctan")


def real(node: ast.QASMNode | None, scope: Scope) -> Scalar:
    """A float, or an expression of inputs."""
    with suppress(Unknown):
        return float(number(node, scope))
    match node:
        case ast.Identifier() | ast.IndexExpression():
            return _named(node, scope)
        case ast.UnaryExpression():
            return -real(node.expression, scope)
        case ast.BinaryExpression() if node.op.name in _SYMBOLIC_OPERATORS:
            return _SYMBOLIC_OPERATORS[node.op.name](real(node.lhs, scope), real(node.rhs, scope))
        case ast.FunctionCall(arguments=[argument]) if node.name.name in _SYMBOLIC_FUNCTIONS:
            return getattr(real(argument, scope), node.name.name)()
        case ast.FunctionCall(name=ast.Identifier(name="sqrt"), arguments=[argument]):
            return real(argument, scope) ** 0.5
    raise Unknown


def _named(node: ast.Identifier | ast.IndexExpression, scope: Scope) -> Scalar:
    if isinstance(node, ast.Identifier):
        value = scope.get(node.name, CONSTANTS.get(node.name.lower()))
        if value is None or isinstance(value, Qubits | list):
            raise Invalid(f"'{node.name}' has no constant value. Declare it with one")
        return value
    array = scope.get(node.collection.name) if isinstance(node.collection, ast.Identifier) else None
    if not (isinstance(array, list) and isinstance(node.index, list) and len(node.index) == 1):
        raise Invalid("only an input array takes an index here, and only one. Write the number")
    if not -len(array) <= (index := integer(node.index[0], scope)) < len(array):
        raise Invalid(f"index {index} is outside an array of {len(array)}. Count from 0")
    return array[index]


def number(node: ast.QASMNode | None, scope: Scope, whole: bool = False) -> Number:
    """Where the result must be `whole`, integers divide as integers."""
    try:
        value = _evaluated(node, scope, whole)
        if math.isfinite(value):
            return value if abs(value) < 2**63 else float(value)
    except (ArithmeticError, ValueError, TypeError):
        pass
    raise Invalid("an expression has no finite value. Correct it")


def _evaluated(node: ast.QASMNode | None, scope: Scope, whole: bool) -> Number:
    match node:
        case ast.IntegerLiteral() | ast.FloatLiteral():
            return node.value
        case ast.Identifier() | ast.IndexExpression():
            if isinstance(value := _named(node, scope), ParameterExpression):
                raise Unknown
            return value
        case ast.UnaryExpression() if node.op.name == "-":
            return -number(node.expression, scope, whole)
        case ast.BinaryExpression() if node.op.name in _OPERATORS:
            left, right = number(node.lhs, scope, whole), number(node.rhs, scope, whole)
            result = _OPERATORS[node.op.name](left, right)
            if not (isinstance(left, int) and isinstance(right, int)):
                return result
            if node.op.name == "/" and left % right and not whole:
                raise Invalid(
                    f"{left}/{right} is a division of integers, which OpenQASM 3 rounds. "
                    f"Write {left}.0/{right}, or the rounded value"
                )
            return int(result) if node.op.name == "/" or result == int(result) else result
        case ast.FunctionCall() if node.name.name in _FUNCTIONS:
            return _FUNCTIONS[node.name.name](*(number(each, scope) for each in node.arguments))
        case ast.Cast():
            return typed(node.type, node.argument, scope)
    raise Invalid("only constant arithmetic is supported in expressions. Write the number")


def typed(kind: ast.ClassicalType, node: ast.QASMNode | None, scope: Scope) -> Number:
    match kind:
        case ast.IntType() | ast.UintType():
            return int(number(node, scope, whole=True))
        case ast.FloatType():
            return float(number(node, scope))
        case ast.AngleType():
            angle = number(node, scope) % math.tau
            if kind.size is None:
                return angle
            steps = 2 ** min(integer(kind.size, scope), 64)
            return round(angle / math.tau * steps) % steps * math.tau / steps
    raise Invalid("only int, uint, float and angle values are supported. Use one of those")


def integer(node: ast.QASMNode | None, scope: Scope) -> int:
    value = number(node, scope, whole=True)
    if not isinstance(value, int):
        raise Invalid(f"{value} is not an integer within range. Correct it")
    return value


def index_set(node: ast.QASMNode, scope: Scope, size: int | None = None) -> Sequence[int]:
    """A set or an inclusive range. Given a register's `size`, a range may leave out its ends."""
    if isinstance(node, ast.DiscreteSet):
        return [integer(value, scope) for value in node.values]
    if not isinstance(node, ast.RangeDefinition):
        raise Invalid("a loop must run over a range or a set. Write [0:3] or {0, 2}")
    step = integer(node.step, scope) if node.step else 1
    if not step or not (size or (node.start and node.end)):
        raise Invalid("a range needs a start, an end and a step that is not 0. Write [0:2:6]")
    start = integer(node.start, scope) if node.start else -(step < 0)
    end = integer(node.end, scope) if node.end else -(step > 0)
    if size:
        start, end = (bound + size if bound < 0 else bound for bound in (start, end))
    return range(start, end + (1 if step > 0 else -1), step)


def qubits(node: ast.QASMNode, scope: Scope) -> Qubits:
    match node:
        case ast.Identifier() if node.name.startswith("$"):
            return Qubits([int(node.name[1:])], is_register=False)
        case ast.Identifier():
            value = scope.get(node.name, scope.get(node.name.lower()))
            if not isinstance(value, Qubits):
                raise Invalid(f"'{node.name}' is not a qubit or a register here. Declare it first")
            return value
        case ast.IndexedIdentifier():
            value = qubits(node.name, scope)
            for index in node.indices:
                value = _indexed(value, index, scope)
            return value
        case ast.IndexExpression():
            return _indexed(qubits(node.collection, scope), node.index, scope)
        case ast.Concatenation():
            joined = [*qubits(node.lhs, scope).indices, *qubits(node.rhs, scope).indices]
            if len(set(joined)) < len(joined):
                raise Invalid("'++' joins a qubit to itself. Name each qubit once")
            return Qubits(joined, is_register=True)
    raise Invalid("a qubit or a register is needed here. Name one")


def _indexed(register: Qubits, index: ast.IndexElement, scope: Scope) -> Qubits:
    if not register.is_register or (isinstance(index, list) and len(index) != 1):
        raise Invalid("only a register takes an index, and only one. Write q[0]")
    size = len(register.indices)
    node = index[0] if isinstance(index, list) else index
    is_set = isinstance(node, ast.DiscreteSet | ast.RangeDefinition)
    chosen = []
    for position in index_set(node, scope, size) if is_set else [integer(node, scope)]:
        if not -size <= position < size:
            raise Invalid(f"index {position} is outside a register of {size}. Count from 0")
        chosen.append(register.indices[position])
    if not chosen:
        raise Invalid("the range holds no qubits. Correct its ends")
    return Qubits(chosen, is_set)
