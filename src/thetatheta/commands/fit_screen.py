"""``thetatheta fit-screen``"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from thetatheta.commands.common import add_config, add_json, busy, settings_of
from thetatheta.core.settings import SCREEN_MODELS, Epochs

PURPOSE = "Fit a screen to curvatures from many epochs."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, metavar="TABLE", help="ECSV, CSV or TSV")
    parser.add_argument("--par", type=Path, required=True, metavar="FILE", help="the ephemeris")
    parser.add_argument("--model", choices=SCREEN_MODELS)
    add_config(parser)
    add_json(parser)


def main(args: argparse.Namespace) -> int:
    from thetatheta.io.products.records import to_json
    from thetatheta.pipeline.summary import screen_table

    settings = settings_of(args.config).epochs
    with busy("Fitting"):
        fit = table_screen(
            args.table, args.par, replace(settings, model=args.model or settings.model)
        )
    print(to_json(fit) if args.json else "\n".join(screen_table(fit)))
    return 0


def table_screen(table: Path, par: Path, settings: Epochs) -> dict[str, Any]:
    """Return the screen fit to a table of curvatures or scaled velocities."""
    from thetatheta.epochs.screen_fit import fit_screen
    from thetatheta.io.inputs.ephemerides import at_distance
    from thetatheta.io.inputs.ephemeris import read_ephemeris
    from thetatheta.io.inputs.velocities import read_velocities
    from thetatheta.io.products.screen_fits import solutions_to_record

    pulsar = at_distance(read_ephemeris(par), settings.distance, settings.distance_err)
    notes: list[str] = []
    record = solutions_to_record(
        fit_screen(pulsar, *read_velocities(table, pulsar, notes), settings)
    )
    return record | {"message": " ".join([*notes, record["message"]]).strip()}
