"""The compiled loops behind `expectation`, in which a fit spends most of its time.

A table of ``gaussians[(A, a, b, c), Gaussian, ν]`` stands for A exp(a + b t + c t²) at each
frequency lag ν. The loops take one ν at a time, so that what they work on stays in the cache.
"""

import numpy as np

from thetatheta.core.compiled import kernel

# A Gaussian is followed until it has fallen by e to this power, past single precision.
_DEPTH = 17.0


@kernel(fastmath=True, error_model="numpy")
def _trace(gaussian: np.ndarray, t: np.ndarray, real: np.ndarray, imaginary: np.ndarray) -> bool:
    """Write one Gaussian's values at the times ``t``. Return False instead if all are negligible.

    An exponential for each value would be slow. So each follows from the one before by a ratio,
    and the ratios themselves grow by a constant factor.
    """
    amplitude, a, b, c = gaussian[0], gaussian[1], gaussian[2], gaussian[3]
    step, rate = t[1] - t[0], max(-c.real, 1e-9)
    peak = b.real / (2 * rate)
    radius = np.sqrt(max(_DEPTH + a.real + rate * peak**2, 0.0) / rate)
    first = int(np.ceil(max((peak - radius - t[0]) / step, 0.0)))
    last = int(np.floor(min((peak + radius - t[0]) / step, t.size - 1.0)))
    if radius == 0 or first > last:
        return False
    real[:] = 0
    imaginary[:] = 0
    x = t[first]
    value = amplitude * np.exp(a + (b + c * x) * x)
    ratio, growth = np.exp((b + c * (2 * x + step)) * step), np.exp(2 * c * step * step)
    # Even and odd places have a recurrence each, because one would wait for each of its products.
    other, leap = value * ratio, growth * growth * growth * growth
    ratio = ratio * ratio * growth
    other_ratio = ratio * growth * growth
    for pair in range((last - first + 1) // 2):
        # Unsigned, so that numba adds no test for negative indices.
        even, odd = np.uint64(first + 2 * pair), np.uint64(first + 2 * pair + 1)
        real[even], imaginary[even] = value.real, value.imag
        real[odd], imaginary[odd] = other.real, other.imag
        value, other = value * ratio, other * other_ratio
        ratio, other_ratio = ratio * leap, other_ratio * leap
    if (last - first) % 2 == 0:
        real[last], imaginary[last] = value.real, value.imag
    return True


@kernel(fastmath=True)
def weighted_sum(gaussians: np.ndarray, weights: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Return the sum of the Gaussians times their ``weights``, as [(real, imaginary), ν, t]."""
    lags = gaussians.shape[2]
    total = np.zeros((2, lags, t.size), np.float32)
    real, imaginary = np.empty(t.size, np.float32), np.empty(t.size, np.float32)
    for lag in range(lags):
        for index in range(weights.size):
            weight = np.float32(weights[index])
            if weight != 0 and _trace(gaussians[:, index, lag], t, real, imaginary):
                for i in range(t.size):
                    total[0, lag, i] += weight * real[i]
                    total[1, lag, i] += weight * imaginary[i]
    return total


@kernel(fastmath=True)
def _fold_row(row: np.ndarray, lag: int, band_period: int, folded: np.ndarray, index: int) -> None:
    """Add ``row``, which holds one ν and the time lags from −1 to 1, to ``folded``."""
    # Cosines are equal at the lags x, −x, 1 − x and x − 1, and sines differ only in sign.
    mirrored = min(lag, band_period - lag)
    sign = np.float32(1 if mirrored == lag else -1)
    even, odd = folded[0, mirrored, index], folded[1, mirrored, index]
    zero, one = np.uint64(row.size // 2), np.uint64(row.size - 1)
    for x in range(np.uint64(even.size)):
        rising, falling = row[zero + x] + row[x], row[zero - x] + row[one - x]
        even[x] += rising + falling
        odd[x] += sign * (rising - falling)


@kernel(fastmath=True)
def fold(values: np.ndarray, time_period: int, band_period: int, folded: np.ndarray) -> None:
    """Add ``values[ν, t]`` to ``folded[(even, odd), ν, 0, t]``, whose lags run from 0 to ½."""
    lags, size = values.shape
    row = np.zeros(2 * time_period + 1, np.float32)
    inner = row[time_period - size // 2 :]
    for lag in range(lags):
        for i in range(size):
            inner[i] = values[lag, i]
        _fold_row(row, lag, band_period, folded, 0)


@kernel(fastmath=True)
def fold_derivatives(
    gaussians: np.ndarray,
    factors: np.ndarray,
    slopes: np.ndarray,
    t: np.ndarray,
    periods: tuple[int, int],
    folded: np.ndarray,
    start: int,
) -> None:
    """Add the derivatives of one component's covariance C to ``folded``.

    The component's Γ is a weighted sum of Gaussians g, and a small change of it changes C by dC =
    Re(F* × dΓ), for a known factor F. So each derivative needs only the product F* g. By a
    Gaussian's weight, it is Re(F* g). By a parameter of the shape, it is the sum over the Gaussians
    of Re(F* g × the change of g's exponent), times their weights.

    ``factors`` is F, as [(for the first Gaussian, for the rest), (real, imaginary), ν, t].
    ``slopes`` has the changes of the exponents times the weights, as [parameter, (ln A + a, b, c),
    Gaussian, ν]. The results go to ``folded[(even, odd), ν, start + parameter, t]``, first for the
    shape and then for the weights.
    """
    (time_period, band_period), (_, count, lags), size = periods, gaussians.shape, t.size
    shapes, times = len(slopes), t.astype(np.float32)
    real, imaginary = np.empty(size, np.float32), np.empty(size, np.float32)
    sums = np.empty((shapes, size), np.float32)
    row = np.zeros(2 * time_period + 1, np.float32)
    inner = row[time_period - size // 2 :]
    for lag in range(lags):
        sums[:] = 0
        for index in range(count):
            if not _trace(gaussians[:, index, lag], t, real, imaginary):
                continue
            # From here on, ``inner`` and ``imaginary`` are the two parts of F* g.
            which = min(index, 1)
            for i in range(size):
                x, y = factors[which, 0, lag, i], factors[which, 1, lag, i]
                inner[i] = x * real[i] + y * imaginary[i]
                imaginary[i] = x * imaginary[i] - y * real[i]
            _fold_row(row, lag, band_period, folded, start + shapes + index)
            for shape in range(shapes):
                a, b = slopes[shape, 0, index, lag], slopes[shape, 1, index, lag]
                c = slopes[shape, 2, index, lag]
                if a != 0 or b != 0 or c != 0:
                    # The exponent changes by x + iy = a + b t + c t².
                    for i in range(size):
                        x = a.real + (b.real + c.real * times[i]) * times[i]
                        y = a.imag + (b.imag + c.imag * times[i]) * times[i]
                        sums[shape, i] += x * inner[i] - y * imaginary[i]
        for shape in range(shapes):
            for i in range(size):
                inner[i] = sums[shape, i]
            _fold_row(row, lag, band_period, folded, start + shape)
