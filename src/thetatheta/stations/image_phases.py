"""Each image's phase at a second telescope, against that at the first. Units are km, s and Hz.

Once the lag is undone, the two see nearly the same field. So the first one's is fitted again to the
second one's flux, and the images of the two are compared.
"""

from dataclasses import dataclass
from functools import partial

import astropy.units as u
import numpy as np
from scipy.interpolate import make_interp_spline

from thetatheta.core.dynamic import DynamicSpectrum, not_measured
from thetatheta.core.errors import InputError
from thetatheta.core.geometry import SPEED_OF_LIGHT
from thetatheta.core.phasors import phasor
from thetatheta.core.wavefield import Wavefield
from thetatheta.holography.free import FreeFit
from thetatheta.holography.images import hann_taper
from thetatheta.holography.transform import FieldTransform
from thetatheta.spectra.missing import MAD_TO_SIGMA
from thetatheta.stations.pair import nearest_samples

# Of a larger field, the middle of the band is used.
_MOST_SAMPLES = 2**20
# The fit starts from nearly the right field, so it is improved only so many times.
_ROUNDS = 6
# The baseline is taken as steady within each of so many parts of the night.
_PARTS = 8
# Of Student's distribution. A listed image can be a blend of two on different sides.
_FREEDOM = 4


@dataclass(frozen=True, eq=False)
class ImagePhases:
    """Each image's complex ``ratio`` of the two amplitudes, and its ``error``.

    The rest is for each part of the night: its ``share`` of the weight, the ``baseline`` in
    wavelengths, and the turns that the lag has ``undone`` for each image.
    """

    ratio: np.ndarray
    error: np.ndarray
    share: np.ndarray
    baseline: np.ndarray
    undone: np.ndarray

    @classmethod
    def of(
        cls,
        field: Wavefield,
        other: DynamicSpectrum,
        baseline: np.ndarray,
        lag: np.ndarray,
        offset: float,
    ) -> "ImagePhases":
        """Compare each row of a field with the flux one ``lag`` and one ``offset`` later."""
        assert field.images is not None and field.conjugate is not None
        margin = max(0, (field.frequency.size - _MOST_SAMPLES // field.time.size) // 2)
        kept = slice(margin, field.frequency.size - margin)
        time, channels = field.time.value, field.frequency.to_value(u.Hz)[kept]
        flux, is_seen = _resampled(other, time + lag + offset, channels)
        if not is_seen.any():
            raise InputError(f"{other.telescope} has no data where the field is.")
        own = field.values[:, kept] / np.sqrt(np.mean(np.abs(field.values[:, kept]) ** 2))
        both = np.array([own, _refitted(field, own, channels, flux, is_seen)])

        taper = hann_taper(time, channels) * is_seen.any(axis=1, keepdims=True)
        first, second = _amplitudes(field, both * taper, channels)
        # No flux shows the phase of a whole field.
        common = np.vdot(first, second)
        ratio = second / first * np.vdot(first, first) / common
        # An image is as bright from both places, so the moduli show how good the ratios are.
        scatter = MAD_TO_SIGMA * np.median(np.abs(np.abs(ratio) - 1))
        error = np.hypot(scatter, np.sqrt(2) / np.asarray(field.images["significance"]))

        in_parts = partial(np.add.reduceat, indices=np.arange(_PARTS) * time.size // _PARTS)
        counts, frequency = in_parts(np.ones((time.size, 1))), channels.mean() * u.Hz
        doppler = field.images["doppler"] * frequency / field.conjugate.frequency
        return cls(
            ratio=ratio,
            error=error,
            share=in_parts(taper.sum(axis=1)) / taper.sum(),
            baseline=in_parts(baseline) / counts * (frequency / SPEED_OF_LIGHT).to_value(1 / u.km),
            undone=in_parts(lag[:, None]) / counts * doppler.to_value(u.Hz),
        )

    def log_likelihood(self, places: np.ndarray) -> np.ndarray:
        """Return ln L of images at ``places`` [..., image, (east, north)] in radians."""
        predicted = np.zeros(places.shape[:-1], complex)
        for share, baseline, undone in zip(self.share, self.baseline, self.undone, strict=True):
            predicted += share * phasor(undone - places @ baseline)
        chi2 = (np.abs(self.ratio - predicted) / self.error) ** 2
        return -(_FREEDOM + 2) / 2 * np.log1p(chi2 / _FREEDOM)


def _refitted(
    field: Wavefield, start: np.ndarray, channels: np.ndarray, flux: np.ndarray, is_seen: np.ndarray
) -> np.ndarray:
    """Return the field that explains a ``flux``, from a ``start`` that nearly does."""
    plane = field.conjugate
    assert plane is not None
    limits = plane.doppler[-1].to_value(u.Hz), plane.delay[-1].to_value(u.us)
    transform = FieldTransform(field.time.value, channels / 1e6, plane.frequency.value, *limits)
    flux = flux * np.mean(np.abs(start[is_seen]) ** 2) / np.mean(flux[is_seen])
    fit = FreeFit(transform, flux, is_seen, transform.adjoint(start))
    for _ in range(_ROUNDS):
        fit.improve()
    return fit.field


def _amplitudes(field: Wavefield, values: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """Return [which, image] for ``values[which, time, channel]``, at the images of a ``field``."""
    assert field.images is not None and field.conjugate is not None
    reference, time = field.conjugate.frequency.to_value(u.Hz), field.time.value
    doppler, delay = field.images["doppler"].to_value(u.Hz), field.images["delay"].to_value(u.s)
    total = np.zeros((len(values), doppler.size), complex)
    for row, since in enumerate(time - time.mean()):
        cycles = np.outer(channels / reference * since, doppler)
        total += values[:, row] @ phasor(-cycles - np.outer(channels - reference, delay))
    return total


def _resampled(
    dyn: DynamicSpectrum, time: np.ndarray, channels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a cleaned flux at other times and channels, and where it was measured there."""
    axes = dyn.time.value, dyn.frequency.to_value(u.Hz)
    (rows, in_time), (columns, in_band) = map(nearest_samples, axes, (time, channels))
    is_seen = ~not_measured(dyn)[np.ix_(rows, columns)] & np.outer(in_time, in_band)
    flux = np.nan_to_num(dyn.flux, nan=np.nanmean(dyn.flux))
    flux = make_interp_spline(axes[1], flux, 5, axis=1)(channels.clip(axes[1][0], axes[1][-1]))
    return make_interp_spline(axes[0], flux, 5)(time.clip(axes[0][0], axes[0][-1])), is_seen
