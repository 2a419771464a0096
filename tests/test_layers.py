import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src/vncdr"
CHAIN = re.search(r"`circuits` →.*?`cli`", (ROOT / "docs/architecture.md").read_text(), re.DOTALL)
LAYERS = re.findall(r"`(\w+)`", CHAIN[0])


def imported(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)


def test_every_package_has_a_layer():
    assert sorted(LAYERS) == sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    modules = list(imported(layer))
    later = {*LAYERS[LAYERS.index(layer) + 1 :], "api"}
    assert not {parts[1] for parts in modules if parts[0] == "vncdr"} & later
    assert layer == "artifacts" or "h5py" not in {parts[0] for parts in modules}
    assert "snakemake" not in {parts[0] for parts in modules}
