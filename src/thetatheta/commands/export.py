"""``thetatheta export``"""

import argparse
from dataclasses import asdict, replace
from pathlib import Path

from thetatheta.commands.common import add_config, add_output, busy, settings_of, write_new

PURPOSE = "Write a dynamic spectrum in another format."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="any input, or a dynamic.zarr")
    add_output(parser)
    add_config(parser)


def main(args: argparse.Namespace) -> int:
    """Masked samples are written as missing."""
    from thetatheta.io.readers.formats import identified, read

    with busy("Writing"):
        dyn = identified(read(args.file, **asdict(settings_of(args.config).read)), args.file)
        write_new(replace(dyn, flux=dyn.measured, mask=None), args.output, args.format)
    return 0
