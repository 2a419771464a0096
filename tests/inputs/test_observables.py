import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp
from qiskit_ibm_runtime import RuntimeEncoder

from vncdr.errors import InputError
from vncdr.inputs.observables import pauli_text
from vncdr.inputs.observables.sources import read_observables

TERMS = {((0, "Z"), (1, "Z")): 0.5, ((0, "Y"), (2, "X")): -1.25, (): 2.0}


@pytest.mark.parametrize(
    "content",
    [
        "0.5 Z0 Z1\n-1.25 Y0 X2\n2",
        "0.5*z0*z1 − 1.25 X2Y0 + 2 I",
        "My Hamiltonian\n\n# terms\n0,5 Z_1 Z_0  # bond\n-1,25 Y(0) @ X(2)\n2 I0",
        "0.25 Z0 Z1 + 2.5e-1 Z1 Z0 -\n1.25 Y0 I1 X2 + 2 + X1 - X1",
        "0.5 IZZ\n-1.25 * XIY\n2 III",
        "IZZ 0.5\nXIY -1.25\nIII 2",
        "IZZ,0.5\nXIY,-1.25\nIII,2",
        "(2+0j) [] +\n(0.5+1e-17j) [Z0 Z1] +\n-1.25 [Y0 X2] +\n1j [X1] +\n-1j [X1]",
        "pauli,coefficient\nZ0 Z1,0.5\nXIY,(-1.25+0j)\nI,2",
        ",pauli,coefficient\n0,Z0 Z1,0.5\n1,XIY,-1.25\n2,I,2",
        "Export; today\n\n Coefficient ;PAULI;;\n0,5;z0 z1;;\n;;;\n−1,250; XIY;;\n2;III;;\n",
        "sep=|\nobservable|pauli|coefficient\nh|IZZ|.5\nh|XIY|-1.25\nh|I|2",
        'pauli\tcoefficient\n"Z0 Z1"\t0.5\nXIY\t-1.25\nI\t2',
        '[["IZZ", 0.5], ["Y0 X2", [-1.25, 0]], ["III", 2]]',
        '{"IZZ": 0.25, "XIY": -1.25, "I": "2", "IZZ": 0.25}',
        '[{"pauli": "IZZ", "coeff": 0.5}, {"label": "XIY", "coeff": -1.25}, [2, "I"]]',
        "Pauli String,Coeff.\nIZZ,0.5\nXIY,-1.25\nI,2",
        "weight;term;notes\n0,5;IZZ;bond\n-1,25;XIY;\n2;I;",
        "label,real,imag\nIZZ,0.5,1\nXIY,-1.25,0\nI,2,0\nIZZ,0,-1",
        "Terms for LiH(STO-3G)\n# weight, label\n0.5 IZZ\n-1.25 XIY\n2",
        "SparsePauliOp(['IZZ', 'XIY',\n 'III'],\n   coeffs=[ 0.5 +0.j, -1.25+0.j,\n  2.  +0.j])",
        "Energy\n[('ZZ', [0, 1], 0.5),\n ('XY', [2, 0], -1.25), ('', [], np.float64(2))]",
        '# saved\n[["ZZ", ["0", "1"], ["0.5", "0"]], ["XIY", -1.25], {"op": "I", "coeff": 2}]',
        "{'IZZ': 0.5, 'Y0 X2': -1.25, 'I': 2}",
        "{((0, 'Z'), (1, 'Z')): 0.5, ((0, 'Y'), (2, 'X')): -1.25, (): 2}",
        '{"paulis": ["IZZ", "XIY", "III"], "coeffs": [0.5, -1.25, {"real": 2, "imag": 0}]}',
        "Identity(wires=[0])\n+ 1 + 0.5 * PauliZ(0) @ PauliZ(1)\n-1.25 * (Y(0) @ X(2))",
        "0.5 * (Z(0) @ Z(1) + 4 * X(1) @ X(1))\n1.25j * (Z(0) @ X(2) @ X(0))",
        "qml.Hamiltonian([0.5, -1.25, 2], [qml.Z(0) @ qml.Z(1), qml.Y(0) @ qml.X(2), qml.I()])",
        "cirq.DensePauliString('YIX', coefficient=(-1.25+0j)) + 0.500*Z(q(0))*Z(q(1))+2.000*I",
    ],
)
def test_every_format_gives_the_same_sum(saved, content):
    (observable,) = read_observables(saved(content, "h.dat"), 3)
    assert (observable.name, observable.terms) == ("h", TERMS)


def test_operators_agree_with_qiskits_qubit_order():
    sparse = [("ZZ", [0, 1], 0.5), ("YX", [0, 2], -1.25), ("", [], 2)]
    assert read_observables(SparsePauliOp.from_sparse_list(sparse, 3), 3)[0].terms == TERMS
    assert read_observables(Pauli("-XI"), 2)[0].terms == {((1, "X"),): -1}


def test_python_objects(saved):
    operator = SparsePauliOp(["IZZ", "XIY", "III"], [0.5, -1.25, 2])
    sources = [
        SparseObservable(operator),
        {"Z0 Z1": 0.5, Pauli("-XIY"): np.float64(1.25), "I": 2},
        saved(json.dumps(operator, cls=RuntimeEncoder)),
        saved(json.dumps(operator.to_list(), cls=RuntimeEncoder), "list.json"),
    ]
    assert [read_observables(source, 3)[0].terms for source in sources] == [TERMS] * 4


@given(st.text("IXYZ01+-rl", min_size=3, max_size=3))
def test_projectors_are_multiplied_out(label):
    operator = SparseObservable(label)
    for source in (operator, repr(operator), str(operator.to_sparse_list())):
        terms = read_observables(source, 3)[0].terms
        sparse = [("".join(dict(term).values()), list(dict(term)), terms[term]) for term in terms]
        assert Operator(SparsePauliOp.from_sparse_list(sparse, 3)) == Operator.from_label(label)


@pytest.mark.parametrize("label", ["0101", "101", "11", "0+1", "1 0 1", "Z0 + 011", {"010": 1}])
def test_a_bit_string_is_not_a_number(label):
    with pytest.raises(InputError, match="bit string"):
        read_observables(label, 3)


def test_a_constant_is_no_bit_string():
    constants = [read_observables(text, 3)[0].terms[()] for text in ("1", "-1", "10 I", "Z0 + 11")]
    assert constants == [1, -1, 10, 11]


def test_names(saved):
    table = saved("observable,pauli\n=A1,Z0\n<b>,X1\n=A1,Z1\n")
    assert [(o.name, len(o.terms)) for o in read_observables(table, 2)] == [("=A1", 2), ("<b>", 1)]
    assert read_observables(" Z0  Z1", 2)[0].name == "Z0 Z1"


def test_a_sum_that_cancels_is_zero():
    assert read_observables("Z0 - Z0", 1)[0].terms == {(): 0}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Z0\n0.5j X1", "line 2.*not Hermitian"),
        ("iZZZ", "not Hermitian"),
        ("Z0\n-1e160 X1", "line 2.*largest coefficient.*other units"),
        ("1e-170 Z0\n3 III", "line 1.*largest coefficient.*other units"),
        ("Z0\nZ3", "line 2.*qubit 3.*only 3"),
        ("ZZ", "2 qubit.*circuit has 3"),
        ("Z0 X0", "twice"),
        ("ZQZ\nZZZ", "line 1.*not a Pauli term"),
        ("offset 2\nZZZ", "line 1.*not a Pauli term"),
        ("0.5 Z0 0.3 Z1", "not a Pauli term"),
        ("ZZZ -0.5", "coefficient or a constant"),
        ("0.5 [Z0] +\n", "ends in a sign"),
        ("1e999 Z0", "finite"),
        ("1e308 Z0 + 1e308 Z0", "finite"),
        ("1,234 Z0", "could mean 1234"),
        ("# nothing", "no terms"),
        ("pauli,coeficient\nZ0,2", "Did you mean 'coefficient'"),
        ("spin,coefficient\nZ0,2", "no 'pauli' column"),
        ("pauli,coefficient\nZ0,0,5", "line 2.*decimal commas"),
        ("pauli,coefficient\nZ0,", "missing"),
        ("pauli,coefficient,remarks\nZ0,(1.25),bond", "line 2.*negative"),
        ("pauli;coefficient\nZ0;0,5\nZ1;1.234", "line 3.*could mean 1234"),
        ("observable,pauli\nE,Z0\ne,Z1", "letter case"),
        ("observable,pauli\nH₂,Z0\nH2,Z1", "line 3.*form of a character"),
        ("Hadamard(0)\n+ Z(1)", "line 1.*'Hadamard'"),
        ("0.5 * (Z(0) @\n Z('a'))", "line 2.*named a' is not a qubit's number"),
        ("0.5*Z(q(0, 1))", "lists 'q.0, 1.'"),
        ("{(Zanc[0]): 1}", "no qubit 'anc.0.'"),
        ("SparsePauliOp(['ZZZ', 'XXX'], coeffs=[1.+0.j, ..., 2.+0.j])", "left out"),
        ("SparsePauliOp(['ZZZ', 'XXX'], coeffs=[1.+0.j])", "differ in number"),
        ("1 * (X(0) @ Y(0))", "not Hermitian"),
        ('[{"pauli": "Z0", "qubit": 2}]', "term 1.*not a label and a coefficient"),
        ('[["ZZ", [0, 0], 1]]', "twice"),
        ("coeff\n0.5\n2", "no Pauli at all"),
        ('[["ZZZ", NaN]]', "finite"),
        ('[["ZZZ", true]]', "not a number"),
        ('[["ZZZ", 1],\n]', "line 2.*JSON"),
        pytest.param("[" * 100_000, "nest", id="deep JSON"),
    ],
)
def test_refusals(saved, content, cause):
    with pytest.raises(InputError, match=f"input.txt.*{cause}"):
        read_observables(saved(content), 3)


@pytest.mark.parametrize(
    ("operator", "cause"),
    [
        (SparsePauliOp("ZZ"), "wide"),
        (SparsePauliOp("Z", 1j), "Hermitian"),
        (SparsePauliOp("Z") * Parameter("a"), "unbound"),
        (7, "cannot be a int"),
    ],
)
def test_refused_operators(operator, cause):
    with pytest.raises(InputError, match=cause):
        read_observables(operator, 1)


def test_too_many_terms(monkeypatch):
    monkeypatch.setattr(pauli_text, "MAX_TERMS", 2)
    with pytest.raises(InputError, match="limit of 2"):
        read_observables("Z0 + X0 + Y0", 1)
