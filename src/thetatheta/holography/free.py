"""Fit a field that is free in both Doppler rate and delay, and learn where its images are.

The flux I fixes only |E|, so any phase fits. What chooses among the phases is that the conjugate
field A is sparse: most of its plane is dark. With a prior variance P for each pixel, we minimise

    ½ Σ w (g |E|² − I)² + Σ |A|² / P

for the weights w, and a gain g in each row. Then P is renewed from A, so that bright pixels get
more freedom and dark ones less, and both steps are repeated.
"""

import numpy as np
from scipy.ndimage import convolve1d, gaussian_filter, gaussian_filter1d
from scipy.optimize import nnls

from thetatheta.core.compiled import kernel
from thetatheta.holography.focus import focused
from thetatheta.holography.transform import FieldTransform

_STEPS = 15
# In pixels of Doppler rate and of delay: how far an image's prior reaches, and the residuals' call.
_PRIOR_WIDTH = (0.5, 1.5)
_CALL_WIDTH = 0.6
# As a share of the noise: the prior of a dark pixel.
_DARK = 1e-3
# A place gets more freedom if the residuals' power there is this many times its median.
_GROWTH = 4.0
# In pixels: how far before the apex the field may have power.
_EARLIEST = 6
_LEAST_GAIN = 0.1
# A gain that changes over more than this share of the observation is left to the field.
_SLOW = 1 / 12
# The noise is measured in so many samples, in groups of equal brightness.
_ENOUGH_SAMPLES = 2**16
_BRIGHTNESS_GROUPS = 12
# The transform is no more exact than this, in units of the mean flux squared.
_LEAST_VARIANCE = 1e-4
_HANN = np.array([0.25, 0.5, 0.25], np.float32) / np.sqrt(3 / 8, dtype=np.float32)


class FreeFit:
    """A fit in progress. ``flux`` has a mean of about 1, and ``weights`` are 0 where it is unknown.

    ``conjugate`` is where the fit starts, and then its latest result. ``field`` goes with that.
    ``heat`` is a variance that is added to the noise's, under which only bright images are fitted.
    """

    def __init__(
        self, transform: FieldTransform, flux: np.ndarray, weights: np.ndarray, start: np.ndarray
    ) -> None:
        self.transform, self.conjugate = transform, start.astype(np.complex64)
        self.field = transform.forward(self.conjugate)
        self.gains = np.ones((len(flux), 1), np.float32)
        self._has_descended, self.heat = False, 0.0
        self.use(flux, weights)

    def use(self, flux: np.ndarray, weights: np.ndarray) -> None:
        """Go on with these samples."""
        self._flux = np.where(weights > 0, flux, 0).astype(np.float32)
        self._line_weights = self._weights = weights.astype(np.float32)

    @property
    def model(self) -> np.ndarray:
        """The flux that the field and the gains give."""
        return self.gains * _power(self.field)

    @property
    def noise(self) -> float:
        """The variance that the data leave in a pixel of the conjugate field, which is 1/h."""
        information = 2 * np.mean(self._weights * self.gains * self.model)
        return float(1 / (information * self.transform.coverage))

    def improve(self) -> None:
        """Renew the gains, the weights and the prior, and descend under those."""
        self._renew_gains_and_weights()
        prior = gaussian_filter(_power(tapered(self.conjugate)), _PRIOR_WIDTH) + _DARK * self.noise
        # What a rough start leaves over is its own fault, and no sign of an image.
        if self._has_descended:
            prior += self.noise * self._unexplained_power()
        # The mirror image, at −f_D and −τ, gives the same flux. Only τ ≥ 0 tells them apart.
        prior[:, self.transform.delay < -_EARLIEST * self.transform.steps[1]] = _DARK * self.noise
        self._descend(prior.astype(np.float32))
        self._has_descended = True

    def focus(self) -> None:
        """Take out the phase that blurs all images alike."""
        self.conjugate = focused(self.conjugate, self.noise)
        self.field = self.transform.forward(self.conjugate)

    def _renew_gains_and_weights(self) -> None:
        power = _power(self.field)
        of_flux = np.sum(self._weights * power * self._flux, axis=1, keepdims=True)
        of_power = np.sum(self._weights * power**2, axis=1, keepdims=True)
        rows = np.flatnonzero(of_power > 0)
        gains = np.interp(np.arange(len(power)), rows, (of_flux[rows] / of_power[rows])[:, 0])
        # A slow change is the field's own. It would otherwise fade at its ends, which is sparser.
        jitter = np.log(gains.clip(_LEAST_GAIN))
        jitter -= gaussian_filter1d(jitter, _SLOW * jitter.size)
        self.gains = np.exp(jitter, dtype=np.float32)[:, None]
        self._weights = (self._line_weights / self._variance()).astype(np.float32)

    def _variance(self) -> np.ndarray:
        """Fit the residuals' variance as a + b |E|⁴: the receiver's noise, and the pulsar's own."""
        brightness = self.model**2
        squares = self._line_weights * (self.model - self._flux) ** 2
        some = np.flatnonzero(self._line_weights > 0)[:: 1 + squares.size // _ENOUGH_SAMPLES]
        groups = np.array_split(some[np.argsort(brightness.flat[some])], _BRIGHTNESS_GROUPS)
        x = np.array([brightness.flat[group].mean() for group in groups])
        y = np.array([squares.flat[group].mean() for group in groups]).clip(_LEAST_VARIANCE)
        floor, slope = nnls(np.column_stack([1 / y, x / y]), np.ones(y.size))[0]
        variance = max(floor, y.min() / 2) + slope * brightness
        return variance + self.heat

    def _unexplained_power(self) -> np.ndarray:
        """Return where the residuals call for an image, in units of the noise, and 0 elsewhere.

        A pixel with no prior cannot brighten by itself. Without this step, an image that the start
        lacked would never be found.
        """
        call = gaussian_filter(_power(self._gradient_of_misfit()), _CALL_WIDTH)
        call /= np.median(call) + 1e-30
        # Beyond the flux's own largest delay, a mirror image would come back aliased.
        is_called = (call > _GROWTH) & (self.transform.delay < self.transform.nyquist_delay)
        return np.where(is_called, call - 1, 0)

    def _gradient_of_misfit(self) -> np.ndarray:
        pull = np.empty_like(self.field)
        _pull(self.field, self._flux, self._weights, self.gains[:, 0], pull)
        return self.transform.adjoint(pull)

    def _descend(self, prior: np.ndarray) -> None:
        """Take steps of conjugate gradients. The cost along each is a quartic, solved exactly."""
        precision = 1 / prior
        scale = 1 / (np.float32(1 / self.noise) + precision)
        direction = before = np.zeros_like(self.conjugate)
        size = np.inf
        for _ in range(_STEPS):
            gradient = self._gradient_of_misfit() + 2 * precision * self.conjugate
            downhill = -scale * gradient
            # That of Polak and Ribière.
            memory = max(_dot(downhill, before - gradient) / size, 0)
            size, before = -_dot(downhill, gradient), gradient
            if not size > 0:
                break
            direction = downhill + np.float32(memory) * direction
            change = self.transform.forward(direction)
            powers = np.array(
                _quartic(self.field, change, self._flux, self._weights, self.gains[:, 0])
            )
            weighted = precision * direction
            powers[:2] += 2 * _dot(weighted, self.conjugate), _dot(weighted, direction)
            length = np.float32(_lowest_point(powers))
            self.conjugate += length * direction
            self.field += length * change


def tapered(conjugate: np.ndarray) -> np.ndarray:
    """Return the conjugate of the field under a Hann taper, which keeps each image compact."""
    for axis in range(2):
        conjugate = convolve1d(conjugate, _HANN, axis, mode="constant")
    return conjugate


def _power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def _dot(one: np.ndarray, other: np.ndarray) -> float:
    return float(np.vdot(one, other).real)


def _lowest_point(powers: np.ndarray) -> float:
    """Return the x at which a sum of the ``powers`` x, x², x³ and x⁴ is least."""
    quartic = np.polynomial.Polynomial([0, *powers])
    return float(min(np.append(quartic.deriv().roots().real, 0), key=quartic))


@kernel(fastmath=True)
def _pull(
    field: np.ndarray, flux: np.ndarray, weights: np.ndarray, gains: np.ndarray, out: np.ndarray
) -> None:
    """Write the misfit's gradient by the field, 2 w g (g |E|² − I) E."""
    for row in range(len(field)):
        for i in range(field.shape[1]):
            x, y = field[row, i].real, field[row, i].imag
            residual = gains[row] * (x * x + y * y) - flux[row, i]
            factor = np.float32(2) * weights[row, i] * gains[row] * residual
            out[row, i] = complex(factor * x, factor * y)


@kernel(fastmath=True)
def _quartic(
    field: np.ndarray, change: np.ndarray, flux: np.ndarray, weights: np.ndarray, gains: np.ndarray
) -> tuple[float, float, float, float]:
    """Return the factors of x, x², x³ and x⁴ in the misfit of the ``field`` plus x ``change``."""
    first = second = third = fourth = 0.0
    for row in range(len(field)):
        for i in range(field.shape[1]):
            own, step, weight = field[row, i], change[row, i], weights[row, i]
            residual = gains[row] * (own.real**2 + own.imag**2) - flux[row, i]
            slope = 2 * gains[row] * (own.real * step.real + own.imag * step.imag)
            bend = gains[row] * (step.real**2 + step.imag**2)
            first += weight * residual * slope
            second += weight * (slope * slope / 2 + residual * bend)
            third += weight * slope * bend
            fourth += weight * bend * bend / 2
    return first, second, third, fourth
