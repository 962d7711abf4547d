"""``thetatheta fit-screen``"""

import argparse
from pathlib import Path

from thetatheta.commands.common import add_config, add_json, busy, settings_of
from thetatheta.core.errors import InputError
from thetatheta.core.settings import MODEL_CHOICES

PURPOSE = "Fit screens to curvatures or scintles from many epochs."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, metavar="TABLE", help="ECSV, CSV, TSV or scintools'")
    parser.add_argument("--par", type=Path, required=True, metavar="FILE", help="the ephemeris")
    parser.add_argument("--model", choices=MODEL_CHOICES, help="the one to report; all are tried")
    parser.add_argument("--out", type=Path, metavar="DIR", help="a folder for figures and samples")
    add_config(parser)
    add_json(parser)


def main(args: argparse.Namespace) -> int:
    """Fit a table, print the fit, and write its files if a folder is given."""
    from thetatheta.io.products.records import to_json
    from thetatheta.io.products.screen_fits import fit_to_record
    from thetatheta.io.products.screen_tables import fit_lines
    from thetatheta.io.screens import fit_table
    from thetatheta.stages.sources import write_fit

    settings = settings_of(args.config)
    with busy("Fitting"):
        pulsar, campaign, fit = fit_table(args.table, args.par, settings.epochs, args.model)
        record = fit_to_record(fit)
        print(to_json(record) if args.json else "\n".join(fit_lines(record)))
        if args.out:
            try:
                name = next(iter(pulsar.names), "")
                write_fit(
                    name,
                    pulsar,
                    campaign,
                    fit,
                    args.out,
                    results=args.table.parent,
                    formats=settings.figures.formats,
                )
            except OSError as error:
                raise InputError(f"{args.out}: cannot be written ({error}).") from error
    return 0
