"""Operators as Python prints them: Qiskit's, PennyLane's, Cirq's and pytket's.

Nothing is executed. Python's own parser is no help, since it recurses on every term of a sum.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from vncdr.errors import InputError
from vncdr.inputs.json_text import Members
from vncdr.inputs.observables.algebra import PauliSum
from vncdr.inputs.observables.numbering import Numbering
from vncdr.inputs.observables.pauli_text import require_terms
from vncdr.inputs.text import at_line, quoted
from vncdr.limits import MAX_GATE_NESTING, MAX_TERMS, require_at_most

_TOKEN = re.compile(
    r"(?P<gap>\s*+)(?:(?P<number>(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?j?(?![\w.]))"
    r"""|(?P<name>[a-z_][\w.]*+)|(?P<string>'[^'\n]*+'|"[^"\n]*+")|(?P<mark>\.\.\.|\S|\Z))""",
    re.IGNORECASE | re.ASCII,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_LETTERS = {"identity": "I"} | {
    f"{prefix}{letter.lower()}": letter for letter in "IXYZ" for prefix in ("", "pauli")
}
# Calls that only wrap their first argument, and options that leave its value alone.
_WRAPPERS = ("array", "complex128", "float64", "int64", "str_", "tensor", "frozenset", "lineardict")
_IDLE_OPTIONS = ("dtype", "requires_grad", "num_qubits")


@dataclass(frozen=True)
class _CirqQubit:
    name: str


def parse_printed(text: str, numbering: Numbering, where: str) -> object:
    """A `PauliSum`, or lists, `Members`, text and numbers as a JSON file would hold them."""
    return _Parser(text, numbering, where).whole()


class _Parser:
    def __init__(self, text: str, numbering: Numbering, where: str) -> None:
        self._numbering, self._where, self._has_lines = numbering, where, "\n" in text
        self._tokens: Iterator[re.Match[str]] = _TOKEN.finditer(text)
        self._line, self._depth = 1, 0
        self._work = -10 * MAX_TERMS  # products, less tokens: a formula may not grow without end
        self._kind = self._text = ""
        self._advance()

    def whole(self) -> object:
        value = self._sum()
        if self._text:
            raise self._unexpected()
        return value

    @property
    def _place(self) -> str:
        return at_line(self._where, self._line) if self._has_lines else self._where

    def _advance(self) -> str:
        token, passed = next(self._tokens, None), self._text
        if token is None:
            raise self._unexpected()
        self._kind = token.lastgroup or ""
        self._text, self._starts_line = token[self._kind], "\n" in token["gap"]
        self._line += token["gap"].count("\n") * bool(self._text)
        self._work -= 2
        return passed

    def _takes(self, *marks: str) -> str:
        return self._advance() if self._text in marks else ""

    def _unexpected(self) -> InputError:
        if self._text == "...":
            return InputError(
                f"{self._place}: '...' stands for terms that printing left out. Save them all, "
                "as with to_list()."
            )
        found = f"has an unexpected {quoted(self._text)}" if self._text else "ends too soon"
        return InputError(f"{self._place}: the operator {found}. Correct it, or print it again.")

    def _sum(self) -> object:
        total, count = self._product(), 1
        while self._text in ("+", "-") or (self._text and self._starts_line and not self._depth):
            require_terms(count := count + 1, self._place)
            term = self._product()
            if isinstance(total, float | complex) and isinstance(term, float | complex):
                total += term
            else:
                total = self._operator(total)
                total.add(self._operator(term), self._place)
        return total

    def _product(self) -> object:
        value = self._signed()
        while self._takes("*", "@"):
            value = self._times(value, self._signed())
        return value

    def _signed(self) -> object:
        signs = ""
        while sign := self._takes("+", "-"):
            signs += sign
        value = self._atom()
        return self._times((-1.0) ** signs.count("-"), value) if signs else value

    def _times(self, left: object, right: object) -> object:
        if isinstance(left, float | complex) and isinstance(right, float | complex):
            return left * right
        first, second = self._operator(left), self._operator(right)
        self._work += len(first.parts) * len(second.parts)
        if self._work > 0:
            require_terms(self._work + 10 * MAX_TERMS, self._place)
        return first.times(second, self._place)

    def _operator(self, value: object) -> PauliSum:
        if isinstance(value, PauliSum):
            return value
        if isinstance(value, float | complex):
            return PauliSum.constant(value)
        if value == _CirqQubit("I"):
            return PauliSum.constant(1)
        shown = value.name if isinstance(value, _CirqQubit) else value
        raise InputError(
            f"{self._place}: {quoted(shown)} is neither a number nor a Pauli on a qubit. Write "
            "terms such as 0.5 * Z(0) @ Z(1)."
        )

    def _atom(self) -> object:
        if self._kind == "number":
            text = self._advance()
            return complex(text) if text[-1] in "jJ" else float(text)
        if self._kind == "string":
            return self._advance()[1:-1]
        if self._kind == "name":
            return self._named(self._advance())
        if not (opening := self._takes(*_CLOSING)):
            raise self._unexpected()
        items, members, commas = self._enclosed(_CLOSING[opening])
        if members and (items or opening != "{"):
            raise self._unexpected()
        if opening == "(" and len(items) == 1 and not commas:
            return items[0]
        return members or items

    def _named(self, name: str) -> object:
        if self._text == "(" and not self._starts_line:
            place = self._place
            self._advance()
            arguments, options, _ = self._enclosed(")")
            arguments += [value for key, value in options if key not in _IDLE_OPTIONS]
            return self._call(name, arguments, place)
        return name[-1] if re.fullmatch(r"cirq\.[IXYZ]", name) else _CirqQubit(name)

    def _enclosed(self, closing: str) -> tuple[list[object], Members, int]:
        """The plain items, those with a key, and the number of commas."""
        self._depth += 1
        remedy = "Write the sum out term by term."
        require_at_most(self._depth, MAX_GATE_NESTING, "nested brackets", self._place, remedy)
        items: list[object] = []
        members, commas = Members(), 0
        while not self._takes(closing):
            if len(items) + len(members) > commas:
                raise self._unexpected()
            value = self._sum()
            if self._takes(":" if closing == "}" else "="):
                key = value.name if isinstance(value, _CirqQubit) else value
                members.append((key, self._sum()))  # type: ignore[arg-type]
            else:
                items.append(value)
            commas += bool(self._takes(","))
            require_terms(len(items) + len(members), self._place)
        self._depth -= 1
        return items, members, commas

    def _call(self, name: str, arguments: list[object], place: str) -> object:
        match name.rpartition(".")[2].lower(), arguments:
            case kind, [] | [float() | str() | list() | _CirqQubit()] if _LETTERS.get(kind) == "I":
                return PauliSum.constant(1)
            case kind, [[qubit]] | [qubit] if kind in _LETTERS:
                return PauliSum.letter(_LETTERS[kind], self._qubit(qubit, place))
            case "frozenset", []:
                return []
            case kind, [value] if kind in _WRAPPERS:
                return value
            case "q" | "linequbit" | "gridqubit", [_] | [_, _] if all(
                isinstance(each, float) and each.is_integer() for each in arguments
            ):
                return _CirqQubit(f"q({', '.join(f'{each:.0f}' for each in arguments)})")
            case "namedqubit", [str(label)]:
                return _CirqQubit(label)
            case "paulisum", [Members() as products]:
                return self._cirq_sum(products)
            case "paulistring", [float() | complex() as value]:
                return value
            case "densepaulistring", [str(label), value]:  # qubit 0 is on the left
                qubits = [_CirqQubit(f"q({qubit})") for qubit in range(len(label))]
                factors = [list(each) for each in zip(qubits, label, strict=True)]
                return self._cirq_sum([(factors, value)])
            case "pauli" | "sparsepauliop", [str(label)]:
                return [[label, 1.0]]
            case "sparsepauliop", [list(labels), list(values)]:
                return Members([("paulis", labels), ("coeffs", values)])
            case "from_list" | "from_sparse_list", [list(pairs)]:
                return pairs
            case "hamiltonian" | "dot", [list(values), list(terms)] if len(values) == len(terms):
                total = PauliSum({})
                for value, term in zip(values, terms, strict=True):
                    total.add(self._operator(self._times(value, term)), self._place)
                return total
        raise InputError(
            f"{place}: {quoted(name)} with these arguments is not a Pauli or a sum of them. "
            "Write the observable in X, Y, Z and I."
        )

    def _qubit(self, qubit: object, place: str) -> int:
        if isinstance(qubit, _CirqQubit):
            return self._numbering.of_cirq(qubit.name, place)
        if isinstance(qubit, str):  # to PennyLane, '0' is another wire than 0
            qubit = f"the wire named {qubit}"
        return self._numbering.of_number(qubit, place)

    def _cirq_sum(self, products: list) -> PauliSum:
        total = PauliSum({})
        for factors, value in products:
            for factor in factors if isinstance(factors, list) else [factors]:
                match factor:
                    case [_, "I"]:
                        pass
                    case [qubit, "X" | "Y" | "Z" as letter]:
                        value = self._times(
                            value, PauliSum.letter(letter, self._qubit(qubit, self._place))
                        )
                    case _:
                        raise InputError(
                            f"{self._place}: a term is not made of qubits and Paulis. Print the "
                            "operator again."
                        )
            total.add(self._operator(value), self._place)
        return total
