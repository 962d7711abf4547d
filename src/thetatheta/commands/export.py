"""``thetatheta export``"""

import argparse
from dataclasses import asdict
from pathlib import Path

from thetatheta.commands.common import add_config, add_output, busy, settings_of, write_new
from thetatheta.core.errors import InputError

PURPOSE = "Write a dynamic spectrum, or a table of results, in another format."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="any input, a dynamic.zarr, or an .ecsv table"
    )
    add_output(parser)
    parser.add_argument("--columns", nargs="+", metavar="NAME", help="of a table; default: all")
    add_config(parser)


def main(args: argparse.Namespace) -> int:
    """Read a file and write it again, with its masked samples as missing."""
    from thetatheta.io.readers.formats import identified, read

    if args.file.suffix.lower() == ".ecsv":
        _export_table(args)
        return 0
    if args.columns:
        raise InputError(f"{args.file}: --columns is only for an .ecsv table.")
    with busy("Writing"):
        dyn = identified(read(args.file, **asdict(settings_of(args.config).read)), args.file)
        write_new(dyn, args.output, args.format)
    return 0


def _export_table(args: argparse.Namespace) -> None:
    from thetatheta.io.products.tables import read_filled_table
    from thetatheta.io.table_writers import write_table

    if args.format:
        raise InputError("a table's format is that of OUTPUT's extension: .fits, .csv or .tex.")
    table = read_filled_table(args.file)
    if unknown := [name for name in args.columns or () if name not in table.colnames]:
        raise InputError(f"{args.file} has no column {unknown[0]!r}; it has {table.colnames}.")
    names = list(args.columns or table.colnames)
    # Simulated data stay labelled, whichever columns are chosen.
    if "simulated" in table.colnames and table["simulated"].any():
        table.meta["simulated"] = True
        if args.output.suffix.lower() == ".csv":
            names.append("simulated")
    write_table(table[list(dict.fromkeys(names))], args.output)
