"""Show a config's circuits, shots, jobs, memory, time and disk. Nothing is run or written."""

import argparse
from pathlib import Path

EXAMPLES = "example:\n  vncdr plan study/config.yaml\n"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, help="the YAML config")


def execute(options: argparse.Namespace) -> None:
    from vncdr.config.load import load_config
    from vncdr.sweep.forecast import forecast
    from vncdr.sweep.planning import plan_sweep

    path: Path = options.config
    config = load_config([path])
    config.results = str(path.parent / Path(config.results).expanduser())
    print(forecast(plan_sweep(config, path.parent, str(path))))
