"""One source's scattering delays over time, at a common frequency."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from thetatheta.epochs.scaling import PowerLaw

# Unless the source's own is better known. This spans Kolmogorov's −4.4 and most measured indices.
_USUAL_INDEX = -4.0
_USUAL_INDEX_ERR = 0.6
# A turbulence's index has about this error from the instrument's averaging, in every epoch alike.
_SHARED_ERROR = 0.12
_KEPT = (
    "scattering_delay_method",
    "scattering_delay_runs_past_limit",
    "turbulence_index",
    "turbulence_index_err",
    "simulated",
    "excluded",
)


def delay_series(observations: QTable, laws: list[PowerLaw], frequency: float) -> QTable:
    """Return the delays among one source's rows of ``curvatures.ecsv``, in order of time.

    They are scaled to ``frequency``, in MHz, by the delay's own power law if ``laws`` fix that.
    """
    rows = observations[np.isfinite(observations["mjd"] + observations["scattering_delay"].value)]
    rows.sort(["mjd", "frequency"])
    index, index_err, is_fitted = _USUAL_INDEX, _USUAL_INDEX_ERR, False
    for law in laws:
        if law.column == "scattering_delay" and law.index_err < index_err:
            index, index_err, is_fitted = law.index, law.index_err, True
    ratio = frequency / rows["frequency"].to_value(u.MHz)
    columns = {
        "observation": rows["observation"],
        "mjd": rows["mjd"],
        "frequency": np.full(len(rows), frequency) * u.MHz,
        "scattering_delay": rows["scattering_delay"] * ratio**index,
        "scattering_delay_err": rows["scattering_delay_err"] * ratio**index,
        # All epochs of one band share this, so it is kept apart from their own errors.
        "scaling_err": rows["scattering_delay"] * ratio**index * index_err * np.abs(np.log(ratio)),
        "observed_frequency": rows["frequency"],
        "observed_delay": rows["scattering_delay"],
        "observed_delay_err": rows["scattering_delay_err"],
        "observed_delay_limit": rows["scattering_delay_limit"],
        **{name: rows[name] for name in _KEPT},
    }
    meta = {"index": index, "index_err": index_err, "index_is_fitted": is_fitted}
    return QTable(columns, meta=meta)


def mean_index(index: np.ndarray, error: np.ndarray) -> tuple[float, float]:
    """Return the weighted mean of the epochs' turbulence indices, and its error."""
    weights = error**-2.0
    mean = np.average(index, weights=weights)
    reduced_chi2 = weights @ (index - mean) ** 2 / max(index.size - 1, 1)
    variance = max(reduced_chi2, 1) / weights.sum()
    return float(mean), float(np.sqrt(variance + _SHARED_ERROR**2 * (1 - 1 / index.size)))
