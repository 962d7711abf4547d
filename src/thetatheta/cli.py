"""The ``thetatheta`` command, assembled from the files of `thetatheta.commands`."""

import argparse
import os
import sys
from collections.abc import Sequence

from thetatheta._version import __version__
from thetatheta.commands import curvature, export, fit_screen, info, lines, paper, run, simulate
from thetatheta.core.allocator import reuse_freed_memory
from thetatheta.core.errors import InputError

_COMMANDS = (run, info, curvature, paper, fit_screen, export, simulate, lines)
# What a shell reports for a program whose output is no longer read.
_CLOSED_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 if the work failed, and 2 if it could not start."""
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--") if "--" in words and words[0] in ("run", "paper") else len(words)
    args = _parser().parse_args(words[:split])
    args.snakemake = words[split + 1 :]
    reuse_freed_memory()
    try:
        status = args.handler(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # A reader such as `head` has had enough. Python would complain again as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    except InputError as error:
        print(f"thetatheta: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("thetatheta: interrupted.", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command, with one sub-command for each module."""
    parser = argparse.ArgumentParser(
        prog="thetatheta", description="Measure the scintillation arcs of pulsars."
    )
    parser.add_argument("--version", action="version", version=f"thetatheta {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name, purpose = module.__name__.rpartition(".")[2].replace("_", "-"), module.PURPOSE
        # Abbreviated flags would become promises that a new flag could break.
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.set_defaults(handler=module.main)
        module.add_arguments(added)
    return parser
