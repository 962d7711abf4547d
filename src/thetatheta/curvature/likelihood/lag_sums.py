"""The compiled loops behind `expectation`, in which a fit spends most of its time.

A table of ``gaussians[(A, a, b, c), Gaussian, ν]`` stands for A exp(a + b t + c t²) at each
frequency lag ν. An exponential for each time lag t would be slow. So the loops step outwards from
t = 0, to one *side* and then to the other. Each value follows from the one before by a ratio, and
the ratios themselves change by a constant factor.

The innermost loops run over ν, with real parts (x) and imaginary parts (y) in arrays of their own.
The processor can then take many values at once.
"""

import numpy as np

from thetatheta.core.compiled import inlined, kernel

# A Gaussian that starts this far down in the logarithm never rises to anything.
_LOST = -600.0
# exp(z) is the exponential of z/2ⁿ, squared n times. Then a short series is exact to 1e-9.
_SQUARINGS = 12
_TERMS = 8


@kernel(fastmath=True, error_model="numpy")
def _exponentiate(real: np.ndarray, imaginary: np.ndarray) -> None:
    """Replace each z by exp(z). Products alone are many times faster than the library's."""
    for i in range(real.size):
        phase = imaginary[i] - 2 * np.pi * np.rint(imaginary[i] / (2 * np.pi))
        x, y = max(real[i], _LOST) / 2**_SQUARINGS, phase / 2**_SQUARINGS
        sum_x, sum_y = 1.0, 0.0
        for term in range(_TERMS):
            share = 1 / (_TERMS - term)
            sum_x, sum_y = 1 + (sum_x * x - sum_y * y) * share, (sum_x * y + sum_y * x) * share
        real[i], imaginary[i] = sum_x, sum_y
    for _ in range(_SQUARINGS):
        for i in range(real.size):
            x, y = real[i], imaginary[i]
            real[i], imaginary[i] = x * x - y * y, 2 * x * y


@kernel(fastmath=True, error_model="numpy")
def first_steps(gaussians: np.ndarray, step: float, states: np.ndarray) -> None:
    """Write each Gaussian's value at t = 0, its first ratio, and the ratios' factor.

    ``gaussians`` is [(A, a, b, c), entry], where an entry is one Gaussian at one ν. ``states`` is
    [side, (the x and y of those three), entry].
    """
    amplitude, a, b, c = gaussians[0], gaussians[1], gaussians[2], gaussians[3]
    later, earlier = states[0], states[1]
    for i in range(a.size):
        later[0, i], later[1, i] = a[i].real, a[i].imag
        later[4, i], later[5, i] = 2 * step**2 * c[i].real, 2 * step**2 * c[i].imag
        for side in range(2):
            dt = step * (1 - 2 * side)
            exponent = (b[i] + c[i] * dt) * dt if a[i].real > _LOST else _LOST + 0j
            states[side, 2, i], states[side, 3, i] = exponent.real, exponent.imag
    for row in range(0, 6, 2):
        _exponentiate(later[row], later[row + 1])
    _exponentiate(earlier[2], earlier[3])
    # The two sides start from one value, and share the factor.
    for i in range(a.size):
        value = amplitude[i] * complex(later[0, i], later[1, i])
        later[0, i] = earlier[0, i] = value.real
        later[1, i] = earlier[1, i] = value.imag
        earlier[4, i], earlier[5, i] = later[4, i], later[5, i]


@inlined
def _advance(state: np.ndarray) -> None:
    """Move every entry on to the next time lag."""
    for i in range(state.shape[1]):
        x, y, ratio_x, ratio_y = state[0, i], state[1, i], state[2, i], state[3, i]
        factor_x, factor_y = state[4, i], state[5, i]
        state[0, i], state[1, i] = x * ratio_x - y * ratio_y, x * ratio_y + y * ratio_x
        state[2, i] = ratio_x * factor_x - ratio_y * factor_y
        state[3, i] = ratio_x * factor_y + ratio_y * factor_x


@kernel(fastmath=True)
def add_up(
    states: np.ndarray,
    weights: np.ndarray,
    has_core: bool,
    covariance: np.ndarray,
    factors: np.ndarray,
) -> None:
    """Write one component's ``covariance[side, t, ν]``. The ``states`` are used up.

    The weighted sum of a pedestal's Gaussians is the covariance C itself. That of a screen's is the
    field's correlation Γ, and the first of them is its core. The core alone gives a steady flux, so
    C is |halo|² + 2 Re(halo* × core): the rays' beats with each other, and with the core.

    A small change of a screen's Γ changes C by Re(F* × dΓ). ``factors`` gets that F, as
    [(for the core, for the halo), (x, y), side, t, ν].
    """
    # Unsigned, so that numba adds no test for negative indices.
    lags = np.uint64(covariance.shape[2])
    halo_x, halo_y = np.empty(covariance.shape[2]), np.empty(covariance.shape[2])
    for side in range(2):
        state = states[side]
        for t in range(covariance.shape[1]):
            for i in range(lags):
                halo_x[i] = halo_y[i] = 0
            for index in range(int(has_core), weights.size):
                weight, first = weights[index], np.uint64(index) * lags
                for i in range(lags):
                    halo_x[i] += weight * state[0, first + i]
                    halo_y[i] += weight * state[1, first + i]
            if has_core:
                core = weights[0]
                for i in range(lags):
                    x, y = halo_x[i], halo_y[i]
                    core_x, core_y = core * state[0, i], core * state[1, i]
                    covariance[side, t, i] = x * (x + 2 * core_x) + y * (y + 2 * core_y)
                for i in range(lags):
                    factors[0, 0, side, t, i] = 2 * halo_x[i]
                    factors[0, 1, side, t, i] = 2 * halo_y[i]
                for i in range(lags):
                    factors[1, 0, side, t, i] = 2 * (halo_x[i] + core * state[0, i])
                    factors[1, 1, side, t, i] = 2 * (halo_y[i] + core * state[1, i])
            else:
                for i in range(lags):
                    covariance[side, t, i] = halo_x[i]
            _advance(state)


@kernel(fastmath=True)
def write_derivatives(
    states: np.ndarray,
    factors: np.ndarray,
    slopes: np.ndarray,
    weights: np.ndarray,
    period: int,
    band_period: int,
    folded: np.ndarray,
) -> None:
    """Write the derivatives of one component's covariance to ``folded``, as `fold` does.

    Each needs only the product of a Gaussian g with the F* of `add_up`. By a Gaussian's weight, it
    is Re(F* g). By a parameter of the shape, it is the sum over the Gaussians of Re(F* g × the
    change of g's exponent), times their weights.

    ``slopes`` has those changes times the weights, as [Gaussian, parameter, (the x and y of
    ln A + a, b and c), ν]. In ``folded`` the shape comes first, and then the weights.
    """
    shapes, lags = slopes.shape[1], factors.shape[4]
    # Each weight's derivative is folded at once, while it is still in the processor's cache.
    by_shape, by_weight = np.zeros((shapes, period, lags)), np.empty((period, lags))
    state = np.empty((6, lags))
    product_x, product_y = np.empty(lags), np.empty(lags)
    for index in range(weights.size):
        which = min(index, 1)
        by_weight.fill(0)
        for side in range(2):
            for row in range(6):
                for i in range(lags):
                    state[row, i] = states[side, row, index * lags + i]
            for t in range(factors.shape[3]):
                place = t if side == 0 else (period - t) % period
                for i in range(lags):
                    x, y = state[0, i], state[1, i]
                    f_x, f_y = factors[which, 0, side, t, i], factors[which, 1, side, t, i]
                    product_x[i], product_y[i] = f_x * x + f_y * y, f_x * y - f_y * x
                for i in range(lags):
                    by_weight[place, i] += product_x[i]
                lag = (1 - 2 * side) * t / period
                for shape in range(shapes if weights[index] != 0 else 0):
                    for i in range(lags):
                        x = slopes[index, shape, 2, i] + slopes[index, shape, 4, i] * lag
                        y = slopes[index, shape, 3, i] + slopes[index, shape, 5, i] * lag
                        x = slopes[index, shape, 0, i] + x * lag
                        y = slopes[index, shape, 1, i] + y * lag
                        by_shape[shape, place, i] += x * product_x[i] - y * product_y[i]
                _advance(state)
        fold(by_weight, band_period, folded, shapes + index)
    for shape in range(shapes):
        fold(by_shape[shape], band_period, folded, shape)


@kernel(fastmath=True)
def fold(wrapped: np.ndarray, band_period: int, folded: np.ndarray, index: int) -> None:
    """Fold ``wrapped[t, ν]`` onto the lags from 0 to ½, for the Fourier transform.

    A negative time lag is counted back from the end of ``wrapped``. Cosines are equal at the lags x
    and 1 − x, and sines differ only in sign. So ``folded`` gets what each of them sees, as
    [(cosines, sines), t, ``index``, ν].
    """
    period, lags = wrapped.shape
    for t in range(folded.shape[1]):
        own, opposite = wrapped[t], wrapped[(period - t) % period]
        for part in range(2):
            out, sign = folded[part, t, index], 1.0 - 2 * part
            for i in range(min(lags, out.size)):
                out[i] = own[i] + sign * opposite[i]
            out[lags:] = 0
            for i in range(np.uint64(out.size), np.uint64(lags)):
                out[np.uint64(band_period) - i] += sign * own[i] + opposite[i]
