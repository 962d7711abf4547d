"""One file, outside the workflow: the commands that need no Snakemake."""

import os
from dataclasses import asdict, replace
from pathlib import Path

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.settings import Epochs, Settings
from thetatheta.io.atomic import atomically
from thetatheta.io.inputs.discovery import observation_id
from thetatheta.io.products.failures import failure_reason
from thetatheta.io.products.records import Record
from thetatheta.io.products.results import describe, fit_to_record, scintles_to_record, table_row
from thetatheta.io.readers.formats import identified, read


def file_info(file: Path, settings: Settings) -> Record:
    """Describe a file. Times are in s and frequencies in MHz."""
    dyn = identified(read(file, **asdict(settings.read)), file)
    time, frequency = dyn.time.to_value(u.s), dyn.frequency.to_value(u.MHz)
    time_step, channel_width = float(np.median(np.diff(time))), float(np.median(np.diff(frequency)))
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


def file_curvature(file: Path, settings: Settings) -> Record:
    """Return the row that the pipeline would write for this file."""
    from thetatheta.curvature.choice import estimate
    from thetatheta.spectra.autocorrelation import measure_scintles
    from thetatheta.spectra.reshaping import prepared
    from thetatheta.spectra.secondary import secondary_spectrum

    if settings.prepare.subbands > 1:
        raise InputError("prepare.subbands gives several results; use `thetatheta run`.")
    record: Record = {"file": str(file)}
    try:
        dyn = prepared(identified(read(file, **asdict(settings.read)), file), settings)
        spec = secondary_spectrum(dyn, **asdict(settings.secondary))
        record |= describe(dyn) | fit_to_record(estimate(dyn, spec, settings.curvature))
        record |= scintles_to_record(measure_scintles(dyn))
    except InputError as error:
        record["failure"] = failure_reason(error, str(file))
    return table_row(observation_id(file.name), record)


def table_screen(table: Path, par: Path, settings: Epochs) -> Record:
    """Return the screen fit to a table of curvatures or scaled velocities."""
    from thetatheta.epochs.screen_fit import fit_screen
    from thetatheta.io.inputs.ephemerides import at_distance
    from thetatheta.io.inputs.ephemeris import read_ephemeris
    from thetatheta.io.inputs.velocities import read_velocities
    from thetatheta.io.products.screen_fits import solutions_to_record

    pulsar = at_distance(read_ephemeris(par), settings.distance, settings.distance_err)
    return solutions_to_record(fit_screen(pulsar, *read_velocities(table, pulsar), settings))


def export(file: Path, output: Path, form: str | None, settings: Settings) -> None:
    """Write a file again in another format. Masked samples are written as missing."""
    dyn = identified(read(file, **asdict(settings.read)), file)
    _write_new(replace(dyn, flux=dyn.measured, mask=None), output, form)


def simulate(
    output: Path,
    form: str | None,
    eta: float,
    frequency: float,
    noise: float,
    arclets: bool,
    seed: int,
) -> None:
    """Write one simulated observation, with ``eta`` in s³ at ``frequency`` in MHz."""
    from thetatheta.simulate.example import example_observation

    if not (0 < eta < np.inf and 0 < frequency < np.inf):
        raise InputError("--eta and --frequency must be positive numbers.")
    if not (0 <= noise < np.inf and seed >= 0):
        raise InputError("--noise and --seed must be zero or positive numbers.")
    dyn = example_observation(eta * u.s**3, frequency * u.MHz, noise, arclets, seed)
    _write_new(dyn, output, form)


def _write_new(dyn: DynamicSpectrum, output: Path, form: str | None) -> None:
    from thetatheta.io.writers import WRITERS

    by_suffix = {".fits": "fits", ".fit": "fits", ".npz": "npz"}
    if os.path.lexists(output):
        raise InputError(f"{output} exists already, and is not overwritten.")
    try:
        with atomically(output) as partial:
            WRITERS[form or by_suffix.get(output.suffix.lower(), "psrflux")](dyn, partial)
    except OSError as error:
        raise InputError(f"{output}: cannot be written ({error.strerror or error}).") from error
