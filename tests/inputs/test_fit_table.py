import numpy as np
import pandas as pd
import pytest

from vncdr.errors import InputError
from vncdr.inputs.fit_table import read_fit_table


@pytest.mark.parametrize(
    "content",
    [
        "circuit,exact,1,1.5,shots\na,-0.5,-0.4,-0.3,10000\n=b,,0.2,0.125,2000\n",
        'Shots,1.5,1.0,Exact,Circuit\n"10,000",-.3,-4e-1,-0.5,a\n2e3,0.125,0.2,NaN,=b',
        "Run 7\n\ncircuit;exact;1;1,5;shots;\na;−0,5;−0,4;−0,3;10.000;\n\n=b;;0,2;0,125;2 000;",
    ],
)
def test_saved_forms(saved, content):
    table = read_fit_table(saved(content))
    assert table.names == ["a", "=b"]
    np.testing.assert_array_equal(table.exact, [-0.5, np.nan])
    assert table.levels.tolist() == [1, 1.5]
    assert table.values.tolist() == [[-0.4, -0.3], [0.2, 0.125]]
    assert table.shots.tolist() == [10000, 2000]


def test_eagle_agrees_with_pandas(shared_data):
    path = shared_data / "eagle" / "weight10.csv"
    table, frame = read_fit_table(path), pd.read_csv(path)
    np.testing.assert_allclose(table.values, frame[["1", "1.2", "1.6"]])
    np.testing.assert_allclose(table.exact, frame["exact"])
    assert table.shots is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,exact,1\na,1,1", "no 'circuit' column"),
        ("circuit,1\na,1", "no 'exact' column"),
        ("circuit,exact\na,1", "no noise levels"),
        ("circuit,exact,1", "no rows"),
        ("circuit,exact,1,shot\na,1,1,5", "unknown column 'shot'"),
        ("circuit,exact,0\na,1,1", "not positive"),
        ("circuit,exact,1,1.0\na,1,1,1", "twice"),
        ("circuit,exact,1,3\na,1,1", "line 2, column '3'.*missing"),
        ("circuit,exact,1\na,1,inf", "finite"),
        ("circuit,exact,1\na,1,1\nTotal,1,1", "line 3.*summary"),
        ("circuit,exact,1\na,1,1\na,1,1", "line 3.*twice"),
        ("circuit,exact,1,shots\na,1,1,0.5", "whole number"),
    ],
)
def test_refusals(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_fit_table(saved(content))
