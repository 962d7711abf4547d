"""``thetatheta export``"""

import argparse
from dataclasses import asdict
from pathlib import Path

from thetatheta.commands.common import add_config, add_output, busy, settings_of, write_new

PURPOSE = "Write a dynamic spectrum in another format."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="any input, or a dynamic.zarr")
    add_output(parser)
    add_config(parser)


def main(args: argparse.Namespace) -> int:
    """Read a file and write it again, with its masked samples as missing."""
    from thetatheta.io.readers.formats import identified, read

    with busy("Writing"):
        dyn = identified(read(args.file, **asdict(settings_of(args.config).read)), args.file)
        write_new(dyn, args.output, args.format)
    return 0
