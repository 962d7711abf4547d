"""The periodogram that screens, scintles and the instrument lead one to expect.

A screen's intensity has the covariance C = |Γ|² less the core's constant, screens in a row
multiply as 1 + C = Π(1 + Cⱼ), and S = FT(C × W) + the instrument, for the lag window W.

All of it is in double precision. The origin can be a million times brighter than the pixels that
are fitted, so in single precision its rounding would steer the fit.
"""

import numpy as np

from thetatheta.core.compiled import kernel
from thetatheta.curvature.likelihood import lag_sums
from thetatheta.curvature.likelihood.data import Periodogram
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.screens import Component, Screen

# The step of the finite differences by a parameter of the shape.
_NUDGE = 1e-6
# The window's last tenth lies below this, and is left out.
_END_OF_WINDOW = 3e-6


class Predictor:
    """Evaluates models on the pixels of one periodogram."""

    def __init__(self, data: Periodogram) -> None:
        self.coupling = data.mean**-2 if data.mean else 0.0
        self.time_period, self.band_period = data.time.period, data.band.period
        time, band = (
            window[: np.flatnonzero(np.abs(window) > _END_OF_WINDOW).max() + 1]
            for window in data.lag_windows
        )
        t = np.arange(time.size) / self.time_period
        self.nu = np.arange(band.size) / self.band_period
        # Negative ν mirror the positive ones, and t = 0 belongs to both sides.
        band = band * np.where(self.nu > 0, 2, 1)
        time = time * np.where(t > 0, 1, 0.5)
        self.window = np.array([np.outer(time, band)] * 2)
        self.instrument = _instrument(
            data,
            gain=np.cos(2 * np.pi * np.outer(data.delay, self.nu)) @ band,
            bandpass=2 * np.cos(2 * np.pi * np.outer(data.doppler, t)) @ time,
        )

        t = np.arange(self.time_period // 2 + 1) / self.time_period
        nu = np.arange(self.band_period // 2 + 1) / self.band_period
        turns = 2 * np.pi * np.outer(np.arange(data.time.pixels + 1), t)
        self._to_doppler = np.array([np.cos(turns), np.sin(turns)])
        # Folding counts these two lags twice.
        self._to_doppler[..., (t == 0) | (t == 0.5)] /= 2
        turns = 2 * np.pi * np.outer(nu, data.delay)
        self._to_delay = np.array([np.cos(turns), -np.sin(turns)])

    def expected(self, model: SpectrumModel) -> "Expectation":
        """Return what this model predicts."""
        return Expectation(self, model)

    def spectrum(self, wrapped: np.ndarray) -> np.ndarray:
        """Transform one covariance [t, ν] to its spectrum [delay, doppler]."""
        folded = self.empty_folded(1)
        lag_sums.fold(wrapped, self.band_period, folded, 0)
        even, odd = self.transformed(folded)[:, :, 0]
        return np.concatenate([(even - odd)[:0:-1], even + odd]).T

    def empty_folded(self, count: int) -> np.ndarray:
        """Return room for so many covariances, in the form that `lag_sums.fold` gives them."""
        return np.empty((2, self._to_doppler.shape[2], count, self._to_delay.shape[1]))

    def transformed(self, folded: np.ndarray) -> np.ndarray:
        """Transform folded covariances to the parts of their spectra at f_D ≥ 0.

        Those are [(even in f_D, odd in f_D), doppler, covariance, delay].
        """
        _, times, count, lags = folded.shape
        # There can be three times as many lags in ν as delays, so that axis shrinks first.
        half = folded.reshape(2, -1, lags) @ self._to_delay
        whole = self._to_doppler @ half.reshape(2, times, -1)
        return whole.reshape(2, whole.shape[1], count, -1)


def _instrument(data: Periodogram, gain: np.ndarray, bandpass: np.ndarray) -> np.ndarray:
    """Return white noise, and what is left of the gain, δ(t)(1 + C), and of the bandpass.

    ``gain`` and ``bandpass`` are how the taper spreads power off the two axes. For C the data's own
    marginal spectra serve. Pulses also vary in spectrum, and a bandpass is smooth as well as rough.
    """
    ones = np.ones_like(data.power)
    rows, columns = np.maximum(gain, 0)[:, None], np.maximum(bandpass, 0)
    shapes = np.array(
        [
            ones,
            ones * rows,
            ones * data.power.mean(axis=1, keepdims=True),
            ones * columns,
            ones * data.power.mean(axis=0),
            ones / (1 + data.delay[:, None] ** 2) ** 2,
            columns / (1 + data.delay[:, None] ** 2),
        ]
    )
    return shapes / shapes.mean(axis=(1, 2), keepdims=True).clip(1e-30)


class _Contribution:
    """One component's ``covariance[side, t, ν]``, and its derivatives."""

    def __init__(self, component: Component, predictor: Predictor) -> None:
        self._component, self._predictor = component, predictor
        self._has_core = isinstance(component, Screen)
        self._gaussians = component.gaussians(predictor.nu)
        self.covariance = np.empty_like(predictor.window)
        self._factors = np.empty((2, 2, *predictor.window.shape))
        is_lit = component.weights != 0
        is_lit[0] = True
        states = self._first_steps(self._gaussians.compress(is_lit, axis=1))
        weights = component.weights[is_lit]
        lag_sums.add_up(states, weights, self._has_core, self.covariance, self._factors)

    def derivatives(self, window: np.ndarray) -> np.ndarray:
        """Return those of covariance × ``window`` by the free parameters, already folded."""
        component, predictor = self._component, self._predictor
        if self._has_core:
            factors = self._factors * window
        else:
            factors = np.zeros_like(self._factors)
            factors[:, 0] = window
        slopes, weights = self._slopes(), component.weights
        count = slopes.shape[1] + weights.size
        states, folded = self._first_steps(self._gaussians), predictor.empty_folded(count)
        periods = predictor.time_period, predictor.band_period
        lag_sums.write_derivatives(states, factors, slopes, weights, *periods, folded)
        return folded

    def _first_steps(self, gaussians: np.ndarray) -> np.ndarray:
        states = np.empty((2, 6, gaussians[0].size))
        lag_sums.first_steps(gaussians.reshape(4, -1), 1 / self._predictor.time_period, states)
        return states

    def _slopes(self) -> np.ndarray:
        """Return how the exponents change with each free parameter of the shape, times weights."""
        component, nu = self._component, self._predictor.nu
        free = [name for name, allowed in component.ranges.items() if allowed.is_free]
        slopes = np.zeros((component.weights.size, len(free), 6, nu.size))
        if free:
            # One copy holds all the nudged shapes, each with another parameter changed.
            nudges = _NUDGE * np.eye(len(free))[..., None]
            values = {name: getattr(component, name) + nudges[i] for i, name in enumerate(free)}
            nudged = component.with_values(**values).gaussians(nu)
            _differences(self._gaussians, nudged, component.weights / _NUDGE, slopes)
        return slopes


@kernel(fastmath=True, error_model="numpy")
def _differences(old: np.ndarray, new: np.ndarray, scales: np.ndarray, out: np.ndarray) -> None:
    """Write the change of each Gaussian's ln A + a, b and c, times its scale."""
    for index in range(scales.size):
        for shape in range(new.shape[1] if scales[index] != 0 else 0):
            for term in range(3):
                for lag in range(old.shape[2]):
                    change = new[term + 1, shape, index, lag] - old[term + 1, index, lag]
                    if term == 0:
                        before = old[0, index, lag]
                        growth = (new[0, shape, index, lag] - before) * before.conjugate()
                        change += growth * (1 / (before.real**2 + before.imag**2))
                    out[index, shape, 2 * term, lag] = change.real * scales[index]
                    out[index, shape, 2 * term + 1, lag] = change.imag * scales[index]


class Expectation:
    """A model's ``spectrum[delay, doppler]``, and on request its derivatives."""

    def __init__(self, predictor: Predictor, model: SpectrumModel) -> None:
        self._predictor, self.model = predictor, model
        self._parts = [_Contribution(each, predictor) for each in model.components]
        total = np.zeros_like(predictor.window)
        for part in self._parts:
            total += part.covariance * (1 + predictor.coupling * total)
        later, earlier = total * predictor.window
        wrapped = np.zeros((predictor.time_period, predictor.nu.size))
        wrapped[: len(later)] = later
        wrapped[-np.arange(len(earlier))] += earlier
        instrument = predictor.instrument.transpose(1, 2, 0) @ model.instrument
        # The window is cut off, which leaves ripples that could take a faint pixel below 0.
        self.spectrum = np.maximum(predictor.spectrum(wrapped) + instrument, instrument / 2)

    def write_derivatives(
        self, place: int, pixels: np.ndarray, scales: np.ndarray, out: np.ndarray
    ) -> None:
        """Write ∂S/∂p × ``scales`` for the parameters of the component ``place``.

        ``pixels`` is [(delay, doppler), pixel], counted from the origin. ``out`` is [parameter,
        pixel] in the order of `SpectrumModel.vector`, and its rows of fixed shapes are left alone.
        """
        predictor, model, own = self._predictor, self.model, self._parts[place]
        window = predictor.window
        for part in self._parts:
            if part is not own:
                window = window * (1 + predictor.coupling * part.covariance)
        span, (low, high, _) = model.span_of(model.components[place]), model.limits
        rows = span.start + np.flatnonzero(((low < high) | model.is_weight)[span])
        _gather(predictor.transformed(own.derivatives(window)), pixels, scales, rows, out)


@kernel(fastmath=True)
def _gather(
    parts: np.ndarray, pixels: np.ndarray, scales: np.ndarray, rows: np.ndarray, out: np.ndarray
) -> None:
    """Add the even and the odd ``parts`` of spectra at some pixels, and scale them."""
    for index in range(rows.size):
        for pixel in range(scales.size):
            delay, rate = np.uint64(pixels[0, pixel]), np.uint64(abs(pixels[1, pixel]))
            odd = parts[1, rate, index, delay] * np.sign(pixels[1, pixel])
            out[rows[index], pixel] = (parts[0, rate, index, delay] + odd) * scales[pixel]
