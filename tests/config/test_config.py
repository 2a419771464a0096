import contextlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vncdr.config.export import schema_text
from vncdr.config.load import load_config
from vncdr.config.schema import Circuits, Config, Device, Experiment, Training
from vncdr.errors import InputError

ROOT = Path(__file__).parents[2]
CLEAN = """seed: 1
experiments:
  a:
    circuits: {kind: random, qubits: [8], layers: 2, instances: 3}
    device: {engine: contraction, noise: ourense}
    noise_levels: [1, 3]
    training: {strategy: gaussian, circuits: 10}
    shots: [exact, 10000]
"""


def load(folder, text, encoding="utf-8"):
    path = folder / "config.yaml"
    path.write_bytes(text.encode(encoding))
    return load_config([path])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "noise_levels",
            "noise_level",
            r"experiments\.a: unknown key 'noise_level'.*'noise_levels'",
        ),
        ("[1, 3]", "[1, 0.5]", r"noise_levels: 0.5 is too small. Use 1 or more"),
        ("shots:", "budget: 1e6\n    shots:", "'shots' and 'budget' are two ways"),
        ("shots: [exact, 10000]", "precision: -0.01", "precision: -0.01 is not a standard error"),
        ("shots: [exact, 10000]", "budget: []", "budget: is empty"),
        ("noise: ourense", "approve_shots: 5", "'approve_shots' does not apply"),
        ("[1, 3]", "[3, 5]", "lacks 1"),
        ("[1, 3]", "[1]", "zne_linear needs 2"),
        ("[1, 3]", "[1, 3, 3]", "twice"),
        ("circuits: 10", "circuits: -10", r"training\.circuits: -10 is too small. Use 1"),
        ("instances: 3", "instances: 2.5", "not a whole number"),
        ("instances: 3", "instances: yes", "not a number"),
        ("gaussian", "gausian", "Did you mean 'gaussian'"),
        ("10000", "0", "'0' is not a shot count"),
        ("noise: ourense", "max_bond: 4", "'max_bond' does not apply to engine 'contraction'"),
        ("contraction, noise: ourense", "external", "cannot take 'exact'"),
        ("kind: random", "kind: file", "does not apply to kind 'file'"),
        ("shots:", "total_shots: 1e6\n    shots:", "Keep one"),
        ("seed: 1", "seed: 1\nseed: 2", "line 2: the key 'seed' appears twice"),
        ("  a:", "  ../a:", "cannot name an experiment's folder"),
        ("[8]", "[8", "line 4"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"config\.yaml.*{message}"):
        load(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        ("# Étude\n\n" + CLEAN, "cp1252"),
        (CLEAN.replace("gaussian", "Gaussian").replace("shots", "Shots"), "utf-8"),
        (CLEAN.replace("10000", "1e4").replace("[8]", "8"), "utf-8"),
        (CLEAN.replace("10000", "'10,000'").replace("gaussian", "“gaussian”"), "utf-8"),
    ],
)
def test_files_as_people_save_them(tmp_path, text, encoding):
    assert load(tmp_path, text, encoding) == load(tmp_path, CLEAN)


@settings(max_examples=300)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 12),
    st.text(max_size=4)
    | st.sampled_from(
        ["[]", "{}", "~", ".nan", ".inf", "1e999", "9" * 400, "*x", "!!int x", "? []:"]
    ),
)
def test_mangled_input_gives_a_config_or_an_input_error(tmp_path_factory, start, length, insert):
    with contextlib.suppress(InputError):
        text = CLEAN[:start] + insert + CLEAN[start + length :]
        assert load(tmp_path_factory.getbasetemp(), text).experiments


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.name)
def test_shipped_configs_name_their_recipe_and_folder(path):
    config = load_config([path])
    assert config.results == f"results/{path.stem}"
    assert all("recipe" in each.model_fields_set for each in config.experiments.values())


def test_the_exported_schema_is_current():
    exported = (ROOT / "workflow/schemas/config.schema.json").read_text()
    assert exported == schema_text() + "\n", "run `make schema`"


@pytest.mark.parametrize("section", [Config, Experiment, Circuits, Device, Training])
def test_every_key_is_documented(section):
    manual = (ROOT / "config/README.md").read_text()
    assert [key for key in section.model_fields if f"`{key}`" not in manual] == []
