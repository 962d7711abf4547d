"""``thetatheta curvature``"""

import argparse
import math
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from thetatheta.commands.common import add_config, add_json, busy, print_fields, settings_of
from thetatheta.core.display import with_origin
from thetatheta.core.errors import InputError
from thetatheta.core.numbers import plus_minus
from thetatheta.core.pixels import ARMS
from thetatheta.core.settings import CURVATURE_METHODS, MODEL_CHOICES, Settings

PURPOSE = "Measure the curvature in one file."
_MEANINGS = {"edge": ", the whole of it", "axis": ", along the screen's axis"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--method", choices=CURVATURE_METHODS)
    parser.add_argument("--models", action="store_true", help="list the models that were compared")
    add_config(parser)
    add_json(parser)
    ask = parser.add_argument_group("what to fit", "By default the data decide.").add_argument
    ask("--screen", choices=MODEL_CHOICES, help="the kind of every screen")
    ask("--tilt", type=float, metavar="deg", help="the angle between their axis and the velocity")
    ask("--arcs", type=int, metavar="N", help="the number of arcs within the limits on η")
    ask("--eta-min", type=float, metavar="s3", help="the least η, at the centre of the band")
    ask("--eta-max", type=float, metavar="s3", help="the greatest")
    ask("--delay-min", type=float, metavar="us", help="the least delay that counts, in µs")
    ask("--delay-max", type=float, metavar="us", help="the greatest")
    ask("--doppler-min", type=float, metavar="mHz", help="the least |f_D| that counts, in mHz")
    ask("--arm", choices=ARMS, help="the arm that counts; the left one has f_D < 0")


def main(args: argparse.Namespace) -> int:
    """Measure one file, print its result, and return the exit status."""
    from thetatheta.core.explanation import ModelRow, imposed_in_words, models_table
    from thetatheta.io.products.records import to_json

    settings = settings_of(args.config)
    flags = {name: getattr(args, name, None) for name in asdict(settings.curvature)}
    given = {name: value for name, value in flags.items() if value is not None}
    settings = replace(settings, curvature=replace(settings.curvature, **given))
    with busy("Measuring"):
        row, models = file_curvature(args.file, settings)
    if args.json:
        print(to_json(row | {"models": models} if args.models else row))
    if row["status"] == "failed":
        print(f"thetatheta: {row['message']}", file=sys.stderr)
        return 1
    if args.json:
        return 0
    fields = {"file": with_origin(row["file"], row["simulated"]), "status": row["status"]}
    fields["imposed"] = imposed_in_words(row["imposed"], row["imposed_delta_chi2"])
    if row["status"] == "ok":
        velocity = plus_minus(row["scaled_velocity"], row["scaled_velocity_err"])
        fields |= {
            "η": f"{plus_minus(row['eta'], row['eta_err'])} s³ at {row['frequency']:.1f} MHz",
            "random error": f"{row['eta_err_random']:.2g} s³; neighbouring epochs share the rest",
            **_shape_fields(row),
            "velocity": f"{velocity} km/s/√pc{_MEANINGS.get(row['eta_kind'], '')}",
            "parts": _parts_in_words(row["consistency"]),
            "method": f"{row['method']} ({row['reason']})",
        }
        if row["arcs"] > 1:
            fields["arcs"] = f"{row['arcs']}; `thetatheta run` lists them"
    print_fields(**fields, **_delay_fields(row), message=row["message"], notes=row["notes"])
    if args.models and models:
        table = models_table([ModelRow(**each) for each in models])
        print("", *table.pformat(max_lines=-1, max_width=-1), sep="\n")
    return 0


def _delay_fields(row: dict[str, Any]) -> dict[str, str]:
    """Return the lines on the scattering delay and the turbulence, if they were measured."""
    fields = {}
    if math.isfinite(row["scattering_delay"]):
        delay = plus_minus(row["scattering_delay"], row["scattering_delay_err"])
        fields["delay"] = (
            f"{delay} µs from the {row['scattering_delay_method']}, "
            f"within {row['scattering_delay_limit']:.3g} µs"
        )
        if row["scattering_delay_runs_past_limit"]:
            fields["delay"] += "; the power runs on past that"
        if row["scattering_delay_message"]:
            fields["delay"] += f"; {row['scattering_delay_message']}"
    if math.isfinite(row["turbulence_index"]):
        index = plus_minus(row["turbulence_index"], row["turbulence_index_err"])
        fields["spectrum"] = f"the turbulence has the index {index}; Kolmogorov's is 3.67"
    return fields


def _parts_in_words(consistency: float) -> str:
    if math.isnan(consistency):
        return ""
    return f"the halves of the time and of the band differ by up to {consistency:.1f}σ"


def _shape_fields(row: dict[str, Any]) -> dict[str, str]:
    """Return the lines on the screen's shape, for those values that the data fix."""
    fields = {}
    for label, name, unit in [
        ("η of edge", "eta_edge", " s³"),
        ("η of axis", "eta_axis", " s³"),
        ("tilt", "screen_tilt", "°"),
    ]:
        if math.isfinite(row[name]):
            fields[label] = plus_minus(row[name], row[f"{name}_err"]) + unit
    return fields


def file_curvature(file: Path, settings: Settings) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Return the row that the pipeline would write for this file, and the models compared."""
    from thetatheta.delay.measure import measure_all
    from thetatheta.io.inputs.discovery import observation_id
    from thetatheta.io.products.failures import failure_reason
    from thetatheta.io.products.results import (
        delay_to_record,
        describe,
        fit_to_record,
        scintles_to_record,
        table_row,
    )
    from thetatheta.io.readers.formats import identified, read
    from thetatheta.spectra.cleaning.reshaping import prepared
    from thetatheta.spectra.secondary import secondary_spectrum

    if settings.prepare.subbands > 1:
        raise InputError("prepare.subbands gives several results; use `thetatheta run`.")
    record: dict[str, Any] = {"file": str(file)}
    try:
        dyn = prepared(identified(read(file, **asdict(settings.read)), file), settings)
        spec = secondary_spectrum(dyn, **asdict(settings.secondary))
        fit, scintles, delay = measure_all(dyn, spec, settings.curvature)
        record |= describe(dyn) | fit_to_record(fit)
        record |= scintles_to_record(scintles) | delay_to_record(delay)
    except InputError as error:
        record["failure"] = failure_reason(error, str(file))
    return table_row(observation_id(file.name), record), record.get("models", [])
