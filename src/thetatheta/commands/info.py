"""``thetatheta info``"""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from thetatheta.commands.common import add_config, add_json, busy, print_fields, settings_of
from thetatheta.core.display import with_origin
from thetatheta.core.settings import Settings

PURPOSE = "Describe one file."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    add_config(parser)
    add_json(parser)


def main(args: argparse.Namespace) -> int:
    """Print one file's sampling."""
    from thetatheta.io.products.records import to_json

    with busy("Reading"):
        info = file_info(args.file, settings_of(args.config))
    if args.json:
        print(to_json(info))
        return 0
    print_fields(
        file=with_origin(info["file"], info["simulated"]),
        source=info["source"] or "unknown",
        MJD="unknown" if info["mjd"] is None else f"{info['mjd']:.5f} at mid-observation",
        time=f"{info['subintegrations']} × {info['time_step']:.4g} s over {info['duration']:.0f} s",
        band=f"{info['channels']} × {info['channel_width']:g} MHz at {info['frequency']:g} MHz",
        missing=f"{info['missing_fraction']:.1%}",
        notes=info["notes"],
    )
    return 0


def file_info(file: Path, settings: Settings) -> dict[str, Any]:
    """Describe a file. Times are in s and frequencies in MHz."""
    import astropy.units as u
    import numpy as np

    from thetatheta.io.readers.formats import identified, read

    dyn = identified(read(file, **asdict(settings.read)), file)
    time, frequency = dyn.time.to_value(u.s), dyn.frequency.to_value(u.MHz)
    time_step = float(np.median(np.diff(time))) if time.size > 1 else 0.0
    channel_width = float(np.median(np.diff(frequency)))
    return {
        "file": str(file),
        "source": dyn.source,
        "mjd": dyn.mid_mjd,
        "subintegrations": time.size,
        "time_step": time_step,
        "duration": float(np.ptp(time)) + time_step,
        "channels": frequency.size,
        "channel_width": channel_width,
        "frequency": float(dyn.centre_frequency.value),
        "bandwidth": float(np.ptp(frequency)) + channel_width,
        "missing_fraction": float(np.isnan(dyn.flux).mean()),
        "simulated": dyn.simulated,
        "notes": "; ".join(dyn.notes),
    }
