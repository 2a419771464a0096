"""A result's terms, and its looks in a terminal and a notebook."""

import json
import pickle
import typing
from dataclasses import asdict
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import SparsePauliOp, Statevector

import vncdr

CIRCUIT = efficient_su2(3, reps=2).assign_parameters(np.linspace(0.1, 0.7, 18))
TERMS = {"Z0 Z1": ("IZZ", 3.0), "Z2": ("ZII", -0.2), "X0": ("IIX", 0.5), "I": ("III", 1.5)}
OBSERVABLE = SparsePauliOp.from_list(TERMS.values())


@pytest.fixture(scope="module")
def result():
    return vncdr.mitigate(CIRCUIT, OBSERVABLE, budget=200_000)


def test_terms_are_right_and_add_up(result):
    terms, state = result.terms, Statevector(CIRCUIT)
    for term in terms:
        label, coefficient = TERMS[term.name]
        exact = state.expectation_value(SparsePauliOp(label)).real
        assert term.coefficient == coefficient
        assert abs(term.value - exact) <= 3 * term.half_width + 1e-12
    assert sum(term.contribution for term in terms) == pytest.approx(result.value)
    assert sum(term.error_share for term in terms) == pytest.approx(1)
    assert terms[0].name == "Z0 Z1" and terms[0].error_share > 0.5
    by_name = {term.name: term for term in terms}
    assert by_name["Z2"].shots + by_name["X0"].shots == result.total_shots
    assert by_name["X0"].shot_share == pytest.approx(by_name["X0"].shots / result.total_shots)


@pytest.mark.parametrize(
    "options",
    [
        {"recipe": "paper", "training": {"circuits": 10}, "shots": "exact"},
        {"methods": ["zne_linear"], "shots": 100},
        {"methods": ["noisy"], "shots": 100},
        {"methods": ["cdr"], "budget": 50_000},
    ],
)
def test_every_method_has_terms_a_table_and_a_plot(options):
    result = vncdr.mitigate(CIRCUIT, OBSERVABLE, **options)
    assert sum(term.contribution for term in result.terms) == pytest.approx(result.value)
    assert "Z0 Z1" in result._repr_html_() and "nan" not in result._repr_html_() + repr(result)
    assert len(result.plot("X0").axes) == 1 + ("recipe" in options)


def test_the_plot_shows_the_estimate_and_leaves_the_callers_style_alone(result):
    mpl.rcdefaults()
    figure = result.plot()
    assert figure.axes[0].containers[-1][0].get_ydata() == [result.terms[0].value]
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert not mpl.rcParams["axes.grid"]
    with pytest.raises(vncdr.InputError, match=r"no term 'Y1'.*'Z0 Z1'"):
        result.plot("Y1")


def test_a_result_is_still_five_plain_fields(result):
    assert vars(result) == asdict(result) and json.dumps(vars(result))
    rebuilt = vncdr.Result(**asdict(result))
    assert rebuilt == result and rebuilt.terms == [] and rebuilt._repr_html_()
    assert pickle.loads(pickle.dumps(result)).terms == result.terms


def test_the_repr_is_one_rounded_line():
    result = vncdr.Result(-1.13727, (-1.14157, -1.13297), {"noisy": -1.04}, 10**6, ["a", "b"])
    assert repr(result) == (
        "<Result -1.1373 ± 0.0043 (90%), noisy -1.0400, 1,000,000 shots, 2 warnings>"
    )
    assert repr(vncdr.Result(0.5, None, {}, None, [])) == "<Result 0.5, unlimited shots>"


def test_names_stay_text(tmp_path):
    (path := tmp_path / "<i>$x^$&.txt").write_text("Z0 + Z1")
    result = vncdr.mitigate(CIRCUIT, path, budget=10_000)
    result.warnings.append("<script>")
    page = ElementTree.fromstring(result._repr_html_())
    assert page.find(".//code").text == "<i>$x^$&" and page.find(".//script") is None


def test_public_signatures_name_real_types():
    hints = str(typing.get_type_hints(vncdr.mitigate))
    assert "Any" not in hints and "QuantumCircuit" in hints
