"""Where the workflow's files are, and how it learns of a config."""

from pathlib import Path

# `vncdr run` names its config here, because Snakemake's --configfile reads only clean UTF-8.
CONFIG_VARIABLE = "VNCDR_CONFIG"


def workflow_root() -> Path:
    """The folder with the Snakefile: inside an installed wheel, or else the checkout."""
    package = Path(__file__).resolve().parents[1]
    bundled = package / "bundled"
    return bundled if bundled.is_dir() else package.parents[1]
