"""What each column of our tables means. The tables carry this with them."""

from pathlib import Path
from typing import Any

from thetatheta.core.screen_fit import PARAMETERS
from thetatheta.core.settings import ESTIMATOR_NAMES
from thetatheta.io.products.tables import write_table

# A column that ends in _err is the error of another, and needs no entry.
_DESCRIPTIONS = {
    **{name: label for name, (label, _) in PARAMETERS.items()},
    "observation": "The observation's id, which is the name of its folder",
    "file": "The input's path",
    "source": "The pulsar",
    "rank": "The arc's number in its observation; 1 is the main one",
    "mjd": "The date in UTC, at the middle of the data",
    "frequency": "The frequency at which the row's values hold",
    "observed_frequency": "The centre of the observed band",
    "telescope": "The telescope's name, or the two of a visibility",
    "telescope_xyz": "Its geocentric place in m; for a visibility, the middle of the baseline",
    "simulated": "Whether the data are simulated",
    "excluded": "Whether the row is left out of means and fits, by the sample sheet or as a copy",
    "status": "ok, no_arc or failed",
    "message": "Why there is no value, or a caveat",
    "notes": "What reading and cleaning assumed or could not do",
    # Curvatures
    "eta": "The arc's curvature η",
    "eta_err_random": "The part of eta_err that differs between neighbouring observations",
    "eta_kind": "Whether eta is the curvature of the edge or of the axis",
    "eta_edge": "The curvature of the power's outer edge, which measures the whole velocity",
    "eta_axis": "The curvature that measures the velocity along the screen's long axis",
    "eta_crest": "The curvature of the ridge's crest, which the literature quotes",
    **{f"eta_{name}": f"The curvature by the estimator {name}" for name in ESTIMATOR_NAMES},
    "betaeta": "The curvature against wavelength, η ν² / c, as scintools gives it",
    "scaled_velocity": "The effective velocity over the root of the effective distance",
    "method": "The estimator that gave eta",
    "reason": "Why that estimator was chosen",
    "significance": "In σ, whether or not that is enough for a detection",
    "probability": "That the arc exists, over the models that fit",
    "arcs": "The number of arcs",
    "asymmetry": "(R − L) / (R + L), for the power at positive and negative Doppler rates",
    "disagreement": "How far the furthest other estimator is, in σ",
    "consistency": "How far the halves of the time or of the band disagree about η, in σ",
    "misfit": "The residuals' variance over that of an exact model",
    "imposed": "What was asked of the fit",
    "imposed_delta_chi2": "How much worse that fits than the free model",
    "screen_kind": "smooth, lumpy or thin",
    "axial_ratio": "The image's long axis over its short one; 100 stands for 1-D",
    "doppler_offset": "The Doppler rate of the brightest image; the apex is at minus this",
    "screen_tilt": "The angle between the screen's axis and the velocity",
    "screen_tilt_min": "The lower 2σ limit of screen_tilt",
    "screen_tilt_max": "The upper 2σ limit of screen_tilt",
    "screen_tilt_correlation": "The correlation of the errors of screen_tilt and eta",
    # Scintles and delays
    "scintillation_time": "The autocorrelation's half-width in time, at 1/e",
    "scintillation_bandwidth": "The autocorrelation's half-width in frequency, at half height",
    "scintillation_wide_bandwidth": "That of the wider of two scales, if there are two",
    "scintillation_tilt": "How much later a scintle comes at a higher frequency",
    "scintillation_modulation": "The scintillation's rms over the mean flux",
    "scintillation_flag": "Why a scintle's size is missing or doubtful",
    "scattering_delay": "The mean delay of the scattered light",
    "scattering_delay_limit": "The largest delay that was seen",
    "scattering_delay_runs_past_limit": "Whether the power runs on past the largest delay seen",
    "scattering_delay_of_centre": "How much later the image's centre is than the arc's apex",
    "scattering_delay_method": "wavefield, screens or scintles",
    "scattering_delay_message": "Why there is no delay, or a caveat",
    "turbulence_index": "The index of the density's spectrum, which is 11/3 for Kolmogorov's",
    "observed_delay": "The mean delay at observed_frequency",
    "observed_delay_limit": "The largest delay that was seen at observed_frequency",
    "scaling_err": "The error from scaling the delay, which all epochs of one band share",
    # Many epochs
    "track": "The number of the arc's track, which is its screen's if there is a fit",
    "outlier": "Whether the arc is too far from its track to count",
    "model": "The fitted value",
    "count": "The number of arcs in the day's mean",
    "column": "The quantity that is fitted as a power of the frequency",
    "compared": "The bands that the fit compares",
    "index": "The power of the frequency",
    "chi2": "The fit's χ²",
    "freedom": "The fit's degrees of freedom",
    "reduced_chi2": "The fit's χ² per degree of freedom",
    # Several telescopes
    "night": "The night's number",
    "arc": "The arc's number, or 0 for a pattern with no arc",
    "first": "The first telescope",
    "second": "The second telescope",
    "visibility": "Whether the lag is from a visibility, and not from two fluxes",
    "duration": "The length of the stretch that the lag is of",
    "lag": "How much later the second telescope sees the pattern, by its own clock",
    "coherence": "How alike the two patterns are along the arc, from 0 to 1",
    "clock_offset": "How far the second telescope's clock is ahead, as the pulses show",
    "mjd_start": "When the night's lags begin",
    "mjd_end": "When the night's lags end",
    "velocity_angle": "The line of the effective velocity, east of north",
    "effective_velocity": "The effective velocity along the row's angle, at the Earth's centre",
    "slowness": "The pattern's lead per length of baseline, along slowness_angle",
    "slowness_across": "The same, 90° further east",
    "slowness_angle": "The direction in which the slowness is known best, east of north",
    # Images
    "theta": "The image's angle from the centre, as a Doppler rate",
    "gamma": "Its Doppler rate over that of an image on the axis",
    "amplitude": "Its amplitude, where the brightest has 1",
}


def description_of(column: str) -> str:
    """Return what one of our columns holds, or "" for any other."""
    if column not in _DESCRIPTIONS and column.removesuffix("_err") in _DESCRIPTIONS:
        return f"The 1σ error of {column.removesuffix('_err')}"
    return _DESCRIPTIONS.get(column, "")


def write_described(columns: Any, path: Path, meta: dict[str, Any]) -> None:
    """Write one of a run's tables, with each column's description."""
    from astropy.table import Table

    table = Table(columns)
    for name in table.colnames:
        table[name].description = description_of(name)
    write_table(table, path, meta)
