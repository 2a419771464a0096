"""The tutorials, run in a real kernel."""

from pathlib import Path

import nbformat
import pytest

FOLDER = Path(__file__).parents[1] / "examples/notebooks"


@pytest.mark.parametrize(
    ("name", "most_error", "shown"),
    [("molecule", 0.005, "text/html"), ("quench", 0.015, "image/png"), ("from_ibm", 0.07, None)],
)
def test_a_tutorial_runs_and_mitigates(name, most_error, shown):
    nbclient = pytest.importorskip("nbclient")
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)
    last = notebook.cells[-1]
    notebook.cells.append(nbformat.v4.new_code_cell(f"assert errors['vnCDR'] < {most_error}"))
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": FOLDER}}).execute()
    assert shown is None or shown in last.outputs[-1].data
