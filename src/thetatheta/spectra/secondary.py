"""Secondary spectra by the three methods of Sprenger et al. (2021), table 1."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import scipy.fft

from thetatheta.core.arguments import checked
from thetatheta.core.compiled import kernel
from thetatheta.core.dynamic import DynamicSpectrum, is_cleaned
from thetatheta.core.errors import InputError
from thetatheta.core.sampling import nearest_grid
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import SPECTRUM_METHODS, WINDOWS, Secondary
from thetatheta.core.threads import map_blocks
from thetatheta.spectra.nonuniform import nonuniform_dft
from thetatheta.spectra.nut import CHANNELS_PER_BLOCK, StretchedTransform

_SAMPLES_PER_TASK = 2**21
# The share of an axis that Tukey's window tapers, half at each end.
_TUKEY_FRACTION = 0.3


@checked
def secondary_spectrum(
    dyn: DynamicSpectrum, method: str = Secondary.method, window: str | None = None
) -> SecondarySpectrum:
    """Fourier transform a dynamic spectrum, so that each pair of rays becomes a point.

    The result is S(f_D, τ) = Σ (flux − mean) exp −2πi(f_D t̃ + τ ν̃), summed over the samples that
    are present. f_D is the Doppler rate and τ the delay. The method says how t̃ and ν̃ follow from
    the time t, the frequency ν and the middle of the band ν0.

    Parameters
    ----------
    dyn : DynamicSpectrum
        Times and channels are used as given, and t counts from mid-observation. Missing samples
        add nothing, which throws power over the plane: `clean` fills them first.
    method : {"nut", "fft", "wavelength"}
        ``"nut"``: t̃ = t ν/ν0 and ν̃ = ν, which keeps each pair of images in one pixel.
        ``"fft"``: t̃ = t and ν̃ = ν.
        ``"wavelength"``: t̃ = t and ν̃ = 2ν0 − ν0²/ν, which is linear in wavelength and scaled
        so that τ is the delay at ν0.
    window : {None, "tukey", "hann", "blackman"}
        The taper on both axes, which keeps the bright centre from leaking over the plane. The
        pipeline uses ``"tukey"``.

    Returns
    -------
    SecondarySpectrum
        complex64 for float32 flux, else complex128.

    Examples
    --------
    >>> dyn = tt.clean(tt.simulate_observation(seed=1))
    >>> spec = tt.secondary_spectrum(dyn, window="tukey")
    >>> spec
    <SecondarySpectrum (nut) 65 Doppler rates × 256 delays at 1400 MHz, simulated>
    >>> ax = spec.plot()
    """
    if dyn.time.size < 2:
        raise InputError("a single subintegration has no secondary spectrum.")
    if dyn.mask is not None and not is_cleaned(dyn):
        dyn = replace(dyn, flux=dyn.measured, mask=None)
    plan = SpectrumPlan(dyn.time, dyn.frequency, method, window, dyn.flux.dtype)
    mean = mean_flux(dyn.flux)
    half = np.empty((plan.doppler.size, dyn.frequency.size), plan.complex_dtype)
    same_shape = plan.delay.size == dyn.frequency.size
    values = half if same_shape else np.empty((len(half), plan.delay.size), half.dtype)

    def transform_channels(channels: slice) -> None:
        plan.along_time(dyn.flux[:, channels], mean, channels, half[:, channels])

    def transform_rows(rows: slice) -> None:
        plan.along_frequency(half[rows], values[rows])

    map_blocks(transform_channels, dyn.frequency.size, 32 * CHANNELS_PER_BLOCK)
    map_blocks(transform_rows, len(half), _SAMPLES_PER_TASK // plan.delay.size)
    return SecondarySpectrum(
        values, plan.doppler, plan.delay, plan.frequency, method, simulated=dyn.simulated
    )


def mean_flux(flux: np.ndarray) -> float:
    """Return the mean of the samples that are present."""
    length = _SAMPLES_PER_TASK // flux.shape[1]
    parts = map_blocks(lambda rows: _sum_and_count(np.ravel(flux[rows])), len(flux), length)
    total, count = np.sum(parts, axis=0)
    if count == 0:
        raise InputError("every sample is missing.")
    return float(total / count)


@kernel(fastmath={"reassoc"})
def _sum_and_count(values: np.ndarray) -> tuple[float, int]:
    """Return the sum of the values that are not NaN, and their number."""
    total, count = 0.0, 0
    for index in range(values.size):
        present = not np.isnan(values[index])
        total += np.float64(values[index]) if present else 0.0
        count += present
    return total, count


class SpectrumPlan:
    """The transform as two passes that work on independent blocks: channels, then Doppler rows."""

    def __init__(
        self,
        time: u.Quantity,
        frequency: u.Quantity,
        method: str,
        window: str | None,
        dtype: np.dtype,
    ) -> None:
        if method not in SPECTRUM_METHODS:
            raise InputError(f"unknown method {method!r}; choose from {SPECTRUM_METHODS}.")
        if window is not None and window not in WINDOWS:
            raise InputError(f"unknown window {window!r}; choose None or from {WINDOWS}.")
        t, nu = time.to_value(u.s), frequency.to_value(u.MHz)
        times, channels = nearest_grid(t, "time"), nearest_grid(nu, "frequency")
        nu0 = (nu[0] + nu[-1]) / 2
        modes = np.arange(channels.size) - channels.size // 2
        bandwidth = channels.size * channels.step

        self.complex_dtype = np.result_type(dtype, np.complex64)
        self.frequency = nu0 * u.MHz
        self.doppler = (scipy.fft.rfftfreq(times.size, times.step) * u.Hz).to(u.mHz)
        self.delay = modes / bandwidth * u.us

        positions = (t - (t[0] + t[-1]) / 2) / times.step
        slots = times.slots if times.is_exact else None
        self._time_sum = StretchedTransform(
            positions, times.size, slots, taper_at(window, positions / times.size), dtype
        )
        self._stretch = nu / nu0 if method == "nut" else np.ones_like(nu)
        self._channel_factor = taper_at(window, (nu - nu0) / bandwidth).astype(complex)

        self._slots = channels.slots
        self._cycles = None
        if method == "wavelength":
            self._cycles = (2 * nu0 - nu0**2 / nu) / bandwidth
        elif not channels.is_exact:
            self._cycles = nu / bandwidth
        else:
            # The first factor stands in for fftshift, the second refers phases to ν = 0.
            self._channel_factor *= np.exp(-2j * np.pi * modes[0] * channels.slots / channels.size)
            self._delay_phase = np.exp(-2j * np.pi * modes * nu[0] / bandwidth).astype(
                self.complex_dtype
            )

    def along_time(self, flux: np.ndarray, mean: float, channels: slice, out: np.ndarray) -> None:
        """Transform some ``channels``, ``flux[time, channel]``, to ``out[doppler, channel]``."""
        stretch, factor = self._stretch[channels], self._channel_factor[channels]
        self._time_sum(flux, mean, stretch, factor, out)

    def along_frequency(self, rows: np.ndarray, out: np.ndarray) -> None:
        """Transform whole rows from `along_time`, which are overwritten, to ``out[row, delay]``."""
        size = self.delay.size
        if self._cycles is not None:
            out[:] = nonuniform_dft(rows, self._cycles, -(size // 2), size)
            return
        if rows.shape[1] != size:
            out[:] = 0
            out[:, self._slots] = rows
            rows = out
        np.multiply(scipy.fft.fft(rows, axis=1, overwrite_x=True), self._delay_phase, out=out)


def taper_at(window: str | None, x: np.ndarray) -> np.ndarray:
    """Evaluate a window at x in (−½, ½). scipy's windows know only regular grids."""
    if window is None:
        return np.ones_like(x)
    if window == "blackman":
        return 0.42 + 0.5 * np.cos(2 * np.pi * x) + 0.08 * np.cos(4 * np.pi * x)
    fraction = _TUKEY_FRACTION if window == "tukey" else 1.0
    return np.sin(np.pi / 2 * np.minimum((1 - 2 * np.abs(x)) / fraction, 1)) ** 2
