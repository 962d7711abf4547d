"""The periodogram that screens, scintles and the instrument lead one to expect.

A screen's intensity has the covariance C = |Γ|² less the core's constant, screens in a row
multiply as 1 + C = Π(1 + Cⱼ), and S = FT(C × W) + the instrument, for the lag window W.
"""

import numpy as np

from thetatheta.core.compiled import kernel
from thetatheta.curvature.likelihood.data import Periodogram
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.screens import Screen

_NUDGE = 1e-5
# A Gaussian is followed until it has fallen by e to this power, past single precision.
_DEPTH = 17.0


class Predictor:
    """Evaluates models on the pixels of one periodogram."""

    def __init__(self, data: Periodogram) -> None:
        self._coupling = np.float32(data.mean**-2 if data.mean else 0)
        time, band = data.lag_windows
        # The window's last tenth is all but zero.
        time, band = (w[: np.flatnonzero(np.abs(w) > 3e-6).max() + 1] for w in (time, band))
        self._t = np.arange(1 - time.size, time.size) / data.time.period
        self._nu = np.arange(band.size) / data.band.period
        self._powers = (self._t ** np.arange(3)[:, None]).astype(np.float32)
        # Negative ν mirror the positive ones.
        band = band * np.where(self._nu > 0, 2, 1)
        turns = 2 * np.pi * np.outer(data.delay, self._nu)
        self._to_delay = np.vstack([np.cos(turns), -np.sin(turns)]) * band
        turns = 2 * np.pi * np.outer(self._t, data.doppler)
        window = np.append(time[:0:-1], time)[:, None]
        self._to_doppler = np.array([np.cos(turns), np.sin(turns)]) * window
        self.instrument = self._instrument(data)
        self._to_delay = self._to_delay.astype(np.float32).reshape(2, data.delay.size, -1)
        # The cosines see only the even part of a covariance in t, and the sines the odd.
        self._to_doppler = self._to_doppler[:, time.size - 1 :].astype(np.float32)
        self._to_doppler[:, 0] /= 2

    def _instrument(self, data: Periodogram) -> np.ndarray:
        """Return white noise, and what is left of the gain, δ(t)(1 + C), and of the bandpass.

        For C the data's own marginal spectra serve. Pulses also vary in spectrum, and a
        bandpass is smooth as well as rough.
        """
        ones = np.ones_like(data.power)
        rows = np.maximum(self._to_delay[: data.delay.size].sum(axis=1), 0)[:, None]
        columns = np.maximum(self._to_doppler[0].sum(axis=0), 0)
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
        return (shapes / shapes.mean(axis=(1, 2), keepdims=True).clip(1e-30)).astype(np.float32)

    def expected(self, model: SpectrumModel) -> "Expectation":
        """Return what this model predicts."""
        return Expectation(self, model)

    def spectrum(self, covariance: np.ndarray) -> np.ndarray:
        """Take covariances [ν, k, t] to spectra [k, delay, doppler]."""
        lags, count, _ = covariance.shape
        half = self._to_delay @ _even_and_odd(covariance).reshape(2, lags, -1)
        half = half.reshape(2, -1, self._to_doppler.shape[1])
        spectra = half[0] @ self._to_doppler[0]
        spectra += half[1] @ self._to_doppler[1]
        return spectra.reshape(-1, count, spectra.shape[1]).transpose(1, 0, 2)


class Expectation:
    """A model's ``spectrum``, and on request its derivatives.

    A screen's Γ is its core plus its halo. The core alone gives a steady flux, so the covariance
    is |halo|² + 2 Re(halo* × core): the rays' beats with each other, and with the core.
    """

    def __init__(self, predictor: Predictor, model: SpectrumModel) -> None:
        self._predictor, self._model = predictor, model
        self._exponents = [component.exponents(predictor._nu) for component in model.components]
        self._parts, self._fields, self._covariances = [], [], []
        for component, exponents in zip(model.components, self._exponents, strict=True):
            parts = _gaussians(exponents, predictor._t)
            weights = component.weights.astype(np.float32)
            if isinstance(component, Screen):
                halo = (weights[1:] @ parts[:, 1:].view(np.float32)).view(np.complex64)
                core = weights[0] * parts[:, 0]
                covariance = (halo.conj() * (halo + 2 * core)).real
                self._fields.append((halo, halo + core))
            else:
                covariance = (weights @ parts.view(np.float32))[:, ::2]
                self._fields.append((covariance, covariance))
            self._parts.append(parts)
            self._covariances.append(covariance)
        total = np.zeros((predictor._nu.size, predictor._t.size), np.float32)
        for covariance in self._covariances:
            total += covariance * (1 + predictor._coupling * total)
        self.spectrum = np.tensordot(model.instrument, predictor.instrument, 1)
        self.spectrum += np.maximum(predictor.spectrum(total.reshape(len(total), 1, -1))[0], 0)

    def derivatives(self) -> np.ndarray:
        """Return ∂S/∂p as [parameter, delay, doppler], in the order of `SpectrumModel.vector`."""
        predictor, components = self._predictor, self._model.components
        count = self._model.vector.size - self._model.instrument.size
        changes = np.empty((predictor._nu.size, count, predictor._t.size), np.float32)
        for index, component in enumerate(components):
            others = np.ones_like(self._covariances[index])
            for covariance in self._covariances[:index] + self._covariances[index + 1 :]:
                others *= 1 + predictor._coupling * covariance
            # dC = Re(factor* × dΓ), with one factor for the first Gaussian and one for the rest.
            if isinstance(component, Screen):
                factors = 2 * others * np.array(self._fields[index])
            else:
                factors = np.array([others, others], np.complex64)
            exponents = self._exponents[index]
            slopes = np.zeros((len(component.ranges), *exponents.shape), np.complex64)
            for slope, (name, allowed) in zip(slopes, component.ranges.items(), strict=True):
                if allowed.is_free:
                    nudged = component.with_values(**{name: getattr(component, name) + _NUDGE})
                    change = nudged.exponents(predictor._nu) - exponents
                    slope[:] = change * (component.weights / _NUDGE)
            out = changes[:, self._model.span_of(component)]
            _chain(self._parts[index], factors, slopes, predictor._powers[1], out)
        if not components:
            return predictor.instrument
        return np.concatenate([predictor.spectrum(changes), predictor.instrument])


@kernel(fastmath=True)
def _even_and_odd(covariance: np.ndarray) -> np.ndarray:
    """Return C(t) ± C(−t) for t ≥ 0."""
    lags, count, size = covariance.shape
    middle = size // 2
    parts = np.empty((2, lags, count, middle + 1), np.float32)
    for lag, index in np.ndindex(lags, count):
        row, even, odd = covariance[lag, index], parts[0, lag, index], parts[1, lag, index]
        # Unsigned, so that numba adds no test for negative indices.
        centre = np.uint64(middle)
        for i in range(centre + np.uint64(1)):
            even[i], odd[i] = row[centre + i] + row[centre - i], row[centre + i] - row[centre - i]
    return parts


@kernel(fastmath=True)
def _gaussians(exponents: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Return exp(a + b t + c t²) as [ν, Gaussian, t], by recurrence from each one's peak."""
    _, lags, count = exponents.shape
    values, step = np.zeros((lags, count, t.size), np.complex64), t[1] - t[0]
    for lag, index in np.ndindex(lags, count):
        a, b, c = exponents[0, lag, index], exponents[1, lag, index], exponents[2, lag, index]
        rate = max(-c.real, 1e-9)
        peak = (b.real / (2 * rate) - t[0]) / step
        radius = np.sqrt(_DEPTH / rate) / step
        first, last = int(max(peak - radius, 0)), int(min(peak + radius, t.size - 1))
        if first > last:
            continue
        x, row = t[first], values[lag, index]
        value = np.exp(a + (b + c * x) * x)
        ratio, growth = np.exp((b + c * (2 * x + step)) * step), np.exp(2 * c * step * step)
        # Two interleaved recurrences, because one would wait for each of its products.
        other, leap = value * ratio, growth * growth * growth * growth
        ratio = ratio * ratio * growth
        other_ratio = ratio * growth * growth
        for place in range(first, last, 2):
            row[place], row[place + 1] = value, other
            value, other = value * ratio, other * other_ratio
            ratio, other_ratio = ratio * leap, other_ratio * leap
        if (last - first) % 2 == 0:
            row[last] = value
    return values


@kernel(fastmath=True)
def _chain(
    parts: np.ndarray, factors: np.ndarray, slopes: np.ndarray, t: np.ndarray, out: np.ndarray
) -> None:
    """Write ∂C/∂p to ``out[ν, p, t]``: the shape, by its ``slopes``, and the weights."""
    lags, count, size = parts.shape
    shapes = len(slopes)
    real, imaginary = np.empty(size, np.float32), np.empty(size, np.float32)
    sums = np.empty((shapes, size), np.float32)
    for lag in range(lags):
        sums[:] = 0
        for index in range(count):
            part, factor = parts[lag, index], factors[min(index, 1), lag]
            for i in range(size):
                real[i] = factor[i].real * part[i].real + factor[i].imag * part[i].imag
                imaginary[i] = factor[i].real * part[i].imag - factor[i].imag * part[i].real
            for i in range(size):
                out[lag, shapes + index, i] = real[i]
            for p in range(shapes):
                a, b, c = (
                    slopes[p, 0, lag, index],
                    slopes[p, 1, lag, index],
                    slopes[p, 2, lag, index],
                )
                total = sums[p]
                if a != 0 or b != 0:
                    for i in range(size):
                        total[i] += real[i] * (a.real + (b.real + c.real * t[i]) * t[i])
                        total[i] -= imaginary[i] * (a.imag + (b.imag + c.imag * t[i]) * t[i])
        for p in range(shapes):
            for i in range(size):
                out[lag, p, i] = sums[p, i]
