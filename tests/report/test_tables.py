import numpy as np
import pytest
from scipy import stats

from vncdr.report.formats import to_csv, to_html
from vncdr.report.tables import improvement, summary_rows


def row(circuit, method, error, counts=True):
    point = {"qubits": 2, "layers": 1, "shots": "exact", "method": method, "circuit": circuit}
    return {**point, "estimate": 0.5 + error, "exact": 0.5, "counts": counts}


def test_a_circuits_error_is_the_mean_over_the_observables_that_count():
    rows = [row("a", "noisy", 0.2), row("a", "noisy", -0.4), row("b", "noisy", 0.1)]
    rows += [row("a", "cdr", 0.02), row("a", "cdr", 0.04), row("b", "cdr", -0.01)]
    rows += [row("c", "noisy", 0.3, counts=False), row("c", "cdr", 0, counts=False)]
    _, cdr = summary_rows(rows, seed=0)
    assert [cdr["mean_error"], cdr["max_error"], cdr["improvement"]] == pytest.approx(
        [0.02, 0.03, 10]
    )


def test_the_bootstrap_agrees_with_scipy():
    rng = np.random.default_rng(0)
    before = rng.exponential(1, 40)
    after = before * rng.uniform(0, 0.5, 40)
    expected = stats.bootstrap(
        (before, after), lambda a, b, axis: a.mean(axis) / b.mean(axis), paired=True,
        confidence_level=0.9, method="percentile", rng=rng,
    )  # fmt: skip
    assert improvement(before, after, rng)[1:] == pytest.approx(
        expected.confidence_interval, rel=0.02
    )


def test_names_stay_text():
    rows = [{"name": "=A1", "value": -0.5}, {"name": "<b>", "value": np.nan}]
    assert to_csv(["name", "value"], rows) == "name,value\n'=A1,-0.5\n<b>,\n"
    assert "<b>" not in to_html("<b>", "<b>", ["name"], rows)
