"""The `vncdr` command. Each subcommand's file imports its heavy modules only when it runs."""

import argparse
import os
import sys
from collections.abc import Sequence

from vncdr.cli import fit, init, plan, run
from vncdr.errors import InputError
from vncdr.version import __version__

_EXAMPLES = """examples:
  vncdr init study                    write a small study to start from
  vncdr plan study/config.yaml        see its shots, jobs, time and memory
  vncdr run study/config.yaml         run it, or resume it
  vncdr fit table.csv                 mitigate values that you measured yourself
"""


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="vncdr",
        description="Remove noise from quantum-circuit expectation values: vnCDR, CDR and ZNE.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"vncdr {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for module in (init, plan, run, fit):
        command = commands.add_parser(
            module.__name__.rpartition(".")[2],
            help=module.__doc__,
            description=module.__doc__,
            epilog=module.EXAMPLES,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    options = parser.parse_args(arguments)
    try:
        options.execute(options)
        sys.stdout.flush()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
