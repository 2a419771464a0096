"""The names that people give to the parts of a term, in a table's header or a JSON object."""

import re

_SPELLINGS = {
    "pauli": "paulis paulistring paulistrings pauliword pauliterm paulilabel paulioperator pauliop "
    "label labels term terms operator operators op ops string",
    "coefficient": "coefficients coeff coeffs coef coefs weight weights value val factor "
    "prefactor amplitude strength c w",
    "real": "re coeffreal coefreal coefficientreal realpart",
    "imag": "im imaginary coeffimag coefimag coefficientimag imaginarypart",
    "observable": "observables observablename",
}
_USUAL = {each: name for name, others in _SPELLINGS.items() for each in [name, *others.split()]}


def field_name(written: str) -> str:
    """Its usual name if it has one, and otherwise itself."""
    if written.startswith("_"):
        return written
    return _USUAL.get(re.sub(r"[\s_.-]", "", written.lower()), written)
