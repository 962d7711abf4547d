"""One file, in memory, with nothing stored: ``info``, ``curvature`` and ``fit-screen``."""

from dataclasses import asdict
from pathlib import Path

import astropy.units as u
import numpy as np

from thetatheta.core.errors import InputError
from thetatheta.core.settings import Epochs, Settings
from thetatheta.io.discovery import observation_id
from thetatheta.io.formats import identified, read
from thetatheta.io.records import Record
from thetatheta.io.results import describe, fit_to_record, scintles_to_record, table_row
from thetatheta.stages.failures import failure_reason


def file_info(file: Path) -> Record:
    """Describe a file. Times are in s and frequencies in MHz."""
    dyn = identified(read(file), file)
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
    }


def file_curvature(file: Path, settings: Settings) -> Record:
    """Return the row that the pipeline would write for this file."""
    from thetatheta.curvature.choice import estimate
    from thetatheta.spectra.autocorrelation import measure_scintles
    from thetatheta.spectra.cleaning import clean
    from thetatheta.spectra.secondary import secondary_spectrum

    record: Record = {"file": str(file)}
    try:
        dyn = clean(identified(read(file), file), **asdict(settings.clean))
        spec = secondary_spectrum(dyn, **asdict(settings.secondary))
        record |= describe(dyn) | fit_to_record(estimate(dyn, spec, settings.curvature))
        record |= scintles_to_record(measure_scintles(dyn))
    except InputError as error:
        record["failure"] = failure_reason(error, str(file))
    return table_row(observation_id(file.name), record)


def table_screen(table: Path, par: Path, settings: Epochs) -> Record:
    """Return the screen fit to a table of curvatures or scaled velocities."""
    from thetatheta.epochs.screen_fit import fit_screen
    from thetatheta.io.ephemeris import read_ephemeris
    from thetatheta.io.screen_fits import solutions_to_record
    from thetatheta.io.velocities import read_velocities
    from thetatheta.stages.ephemerides import at_distance

    pulsar = at_distance(read_ephemeris(par), settings.distance, settings.distance_err)
    return solutions_to_record(fit_screen(pulsar, *read_velocities(table, pulsar), settings))
