"""The periodogram that screens, scintles and the instrument lead one to expect.

A screen's intensity has the covariance C = |Γ|² less the core's constant, screens in a row
multiply as 1 + C = Π(1 + Cⱼ), and S = FT(C × W) + the instrument, for the lag window W.
"""

import numpy as np

from thetatheta.core.compiled import kernel
from thetatheta.curvature.likelihood import lag_sums
from thetatheta.curvature.likelihood.data import Periodogram
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.screens import Component, Screen

_NUDGE = 1e-5


class Predictor:
    """Evaluates models on the pixels of one periodogram.

    A pixel's sine and cosine repeat after a lag of 1, and are symmetric about ½. So covariances are
    folded onto the lags from 0 to ½ before they are transformed, which saves three quarters.
    """

    def __init__(self, data: Periodogram) -> None:
        self._coupling = np.float32(data.mean**-2 if data.mean else 0)
        self._periods = data.time.period, data.band.period
        # The window's last tenth is all but zero.
        time, band = (w[: np.flatnonzero(np.abs(w) > 3e-6).max() + 1] for w in data.lag_windows)
        self._t = np.arange(1 - time.size, time.size) / data.time.period
        self._nu = np.arange(band.size) / data.band.period
        # Negative ν mirror the positive ones.
        time, band = np.append(time[:0:-1], time), band * np.where(self._nu > 0, 2, 1)
        self._window = np.outer(band, time).astype(np.float32)
        self.instrument = _instrument(
            data,
            gain=np.cos(2 * np.pi * np.outer(data.delay, self._nu)) @ band,
            bandpass=np.cos(2 * np.pi * np.outer(data.doppler, self._t)) @ time,
        )

        t, nu = (np.arange(period // 2 + 1) / period for period in self._periods)
        turns = 2 * np.pi * np.outer(data.delay, nu)
        self._to_delay = np.array([np.cos(turns), -np.sin(turns)], np.float32)
        turns = 2 * np.pi * np.outer(t, data.doppler)
        self._to_doppler = np.array([np.cos(turns), np.sin(turns)], np.float32)
        # Folding counts these two lags twice.
        self._to_doppler[:, (t == 0) | (t == 0.5)] /= 2

    def expected(self, model: SpectrumModel) -> "Expectation":
        """Return what this model predicts."""
        return Expectation(self, model)

    def _zeros(self, count: int) -> np.ndarray:
        """Return room for so many folded covariances: [(even, odd), ν, covariance, t]."""
        return np.zeros((2, self._to_delay.shape[2], count, self._to_doppler.shape[1]), np.float32)

    def _spectra(self, folded: np.ndarray) -> np.ndarray:
        """Transform folded covariances to spectra [covariance, delay, doppler]."""
        _, lags, count, times = folded.shape
        # The cosines see only the even part of a covariance in t, and the sines the odd.
        half = (self._to_delay @ folded.reshape(2, lags, -1)).reshape(2, -1, times)
        spectra = half[0] @ self._to_doppler[0]
        spectra += half[1] @ self._to_doppler[1]
        return spectra.reshape(-1, count, spectra.shape[1]).transpose(1, 0, 2)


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
    return (shapes / shapes.mean(axis=(1, 2), keepdims=True).clip(1e-30)).astype(np.float32)


class _Contribution:
    """One component's ``covariance[ν, t]``, and what its derivatives need.

    A screen's Γ is its core plus its halo. The core alone gives a steady flux, so the covariance
    is |halo|² + 2 Re(halo* × core): the rays' beats with each other, and with the core.
    """

    def __init__(self, component: Component, nu: np.ndarray, t: np.ndarray) -> None:
        self._component, self._nu = component, nu
        self.gaussians = component.gaussians(nu)
        if isinstance(component, Screen):
            is_core = np.arange(component.weights.size) == 0
            self._halo = lag_sums.weighted_sum(self.gaussians, component.weights * ~is_core, t)
            self._core = lag_sums.weighted_sum(self.gaussians, component.weights * is_core, t)
            self.covariance = _beats(self._halo, self._core)
        else:
            self.covariance = lag_sums.weighted_sum(self.gaussians, component.weights, t)[0]

    def factors(self, common: np.ndarray) -> np.ndarray:
        """Return F in dC = Re(F* × dΓ) times ``common``, for `lag_sums.fold_derivatives`."""
        factors = np.empty((2, 2, *common.shape), np.float32)
        if isinstance(self._component, Screen):
            np.multiply(self._halo, 2 * common, out=factors[0])
            np.multiply(self._core, 2 * common, out=factors[1])
            factors[1] += factors[0]
        else:
            factors[:, 0], factors[:, 1] = common, 0
        return factors

    def slopes(self) -> np.ndarray:
        """Return how the exponents change with each free parameter of the shape, times weights."""
        component = self._component
        free = [name for name, allowed in component.ranges.items() if allowed.is_free]
        slopes = np.zeros((len(free), 3, *self.gaussians.shape[1:]), np.complex64)
        for slope, name in zip(slopes, free, strict=True):
            nudged = component.with_values(**{name: getattr(component, name) + _NUDGE})
            _differences(
                self.gaussians, nudged.gaussians(self._nu), component.weights / _NUDGE, slope
            )
        return slopes


@kernel(fastmath=True)
def _beats(halo: np.ndarray, core: np.ndarray) -> np.ndarray:
    """Return |halo|² + 2 Re(halo* × core), given the real and imaginary parts of each."""
    beats = np.zeros(halo.shape[1:], np.float32)
    for part, lag in np.ndindex(2, len(beats)):
        own, steady, row = halo[part, lag], core[part, lag], beats[lag]
        for i in range(row.size):
            row[i] += own[i] * (own[i] + steady[i] + steady[i])
    return beats


@kernel(fastmath=True, error_model="numpy")
def _differences(old: np.ndarray, new: np.ndarray, scales: np.ndarray, out: np.ndarray) -> None:
    """Write the change of each Gaussian's ln A + a, b and c, times its scale."""
    for index in np.flatnonzero(scales):
        for lag in range(old.shape[2]):
            growth = new[0, index, lag] / old[0, index, lag] - 1
            out[0, index, lag] = (growth + new[1, index, lag] - old[1, index, lag]) * scales[index]
            out[1, index, lag] = (new[2, index, lag] - old[2, index, lag]) * scales[index]
            out[2, index, lag] = (new[3, index, lag] - old[3, index, lag]) * scales[index]


class Expectation:
    """A model's ``spectrum``, and on request its derivatives."""

    def __init__(self, predictor: Predictor, model: SpectrumModel) -> None:
        self._predictor, self._model = predictor, model
        self._parts = [_Contribution(c, predictor._nu, predictor._t) for c in model.components]
        total = np.zeros_like(predictor._window)
        for part in self._parts:
            total += part.covariance * (1 + predictor._coupling * total)
        folded = predictor._zeros(1)
        lag_sums.fold(total * predictor._window, *predictor._periods, folded)
        self.spectrum = np.tensordot(model.instrument, predictor.instrument, 1)
        self.spectrum += np.maximum(predictor._spectra(folded)[0], 0)

    def derivatives(self) -> np.ndarray:
        """Return ∂S/∂p as [parameter, delay, doppler], in the order of `SpectrumModel.vector`.

        Those by fixed parameters are given as 0.
        """
        predictor, (low, high, _) = self._predictor, self._model.limits
        derivatives = np.zeros((low.size, *self.spectrum.shape), np.float32)
        count = low.size - len(predictor.instrument)
        derivatives[count:] = predictor.instrument
        free = np.flatnonzero(low[:count] < high[:count])
        folded, start = predictor._zeros(free.size), 0
        for part in self._parts:
            common = predictor._window
            for other in self._parts:
                if other is not part:
                    common = common * (1 + predictor._coupling * other.covariance)
            factors, slopes = part.factors(common), part.slopes()
            lag_sums.fold_derivatives(
                part.gaussians, factors, slopes, predictor._t, predictor._periods, folded, start
            )
            start += len(slopes) + part.gaussians.shape[1]
        if free.size:
            derivatives[free] = predictor._spectra(folded)
        return derivatives
