"""The delay from a wavefield, whose conjugate shows how much light comes at each delay."""

from dataclasses import replace

import astropy.units as u
import numpy as np
from scipy.signal.windows import tukey

from thetatheta.core.delay import ScatteringDelay
from thetatheta.core.dynamic import DynamicSpectrum, not_measured
from thetatheta.core.wavefield import ConjugateField, Wavefield
from thetatheta.delay.profile import profile_of
from thetatheta.holography.transform import FieldTransform

# The pattern changes across an observation, so all of it should count alike. Only this share is
# tapered, which keeps the bright centre from leaking to late delays.
_TAPERED = 0.1
# As a share of the delay, from benchmarks/delays.py.
_LEAST_ERROR = 0.06


def delay_from_wavefield(
    field: Wavefield, dyn: DynamicSpectrum, rough: ScatteringDelay
) -> ScatteringDelay:
    """Return a field's mean delay over the samples of ``dyn``, to a ``rough`` result's limit."""
    assert field.conjugate is not None and field.parabolas is not None
    rows = np.searchsorted(field.time.value, dyn.time.value)
    channels = np.searchsorted(field.frequency.value, dyn.frequency.value)
    values = np.nan_to_num(field.values[np.ix_(rows, channels)])
    taper = np.outer(*(tukey(size + 2, _TAPERED)[1:-1] for size in values.shape))

    power, doppler, delay = _power_in_plane(values * taper, dyn, field.conjugate, rough.limit)
    eta, departure = field.parabolas["eta"][0], field.parabolas["departure"][0]
    centre_delay = (eta * np.average(doppler, weights=power.sum(axis=1)) ** 2).to(u.us)
    delays, power = delay - centre_delay, power.sum(axis=0)
    fitted = np.average(delays, weights=power)

    # Images that are lost in the noise altogether may well add as much again.
    lost = fitted * _share_lost(np.abs(values) ** 2, dyn, taper, rough.limit)
    # Delays count from the apex, which is known only as well as the images follow the parabola.
    error_of_apex = (departure / np.ptp(dyn.frequency)).to(u.us)
    return replace(
        rough,
        delay=fitted + lost,
        delay_err=np.linalg.norm(u.Quantity([_LEAST_ERROR * fitted, lost, error_of_apex])),
        method="wavefield",
        centre_delay=centre_delay,
        profile=profile_of(delays.value, power, rough.limit.to_value(u.us)),
    )


def _power_in_plane(
    values: np.ndarray, dyn: DynamicSpectrum, conjugate: ConjugateField, limit: u.Quantity
) -> tuple[np.ndarray, u.Quantity, u.Quantity]:
    """Return a field's power [doppler, delay] in the plane of its ``conjugate``, and the axes."""
    transform = FieldTransform(
        dyn.time.value,
        dyn.frequency.value,
        conjugate.frequency.to_value(u.MHz),
        conjugate.doppler[-1].to_value(u.Hz),
        conjugate.delay[-1].to_value(u.us),
    )
    is_within = transform.delay <= limit.to_value(u.us)
    power = np.abs(transform.adjoint(values)[:, is_within]).astype(float) ** 2
    return power, transform.doppler * u.Hz, transform.delay[is_within] * u.us


def _share_lost(
    model: np.ndarray, dyn: DynamicSpectrum, taper: np.ndarray, limit: u.Quantity
) -> float:
    """Return how much stronger the data's fringes are than a ``model``'s, weighted by their delay.

    The fit dims each faint image, by the share of its pixel that could be noise. So the model's
    own power is too low, but its product with the data is right on average.
    """
    flux = np.where(not_measured(dyn), model, dyn.flux)
    of_model, of_data = (np.fft.rfft2((each - each.mean()) * taper) for each in (model, flux))
    delay = np.fft.rfftfreq(dyn.frequency.size, np.median(np.diff(dyn.frequency.value)))
    weighted = of_model * delay * (delay <= limit.to_value(u.us))
    return float(np.vdot(weighted, of_data).real / np.vdot(weighted, of_model).real - 1)
