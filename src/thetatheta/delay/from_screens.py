"""The delay from the screens that the likelihood fitted.

The fit says where on the sky the light comes from, and so how late each ray is. It is no good guide
to how much light that is, because it is robust: it passes over the brightest patches of a lumpy
arc. So the amount comes from the data, by the power that they hold where the screens put theirs.

Delays are in pixels of the periodogram, unless a name says otherwise.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import astropy.units as u
import numpy as np
from scipy.special import ndtri

from thetatheta.core.delay import ScatteringDelay
from thetatheta.curvature.likelihood.candidates import without_pedestal
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.screens import Screen
from thetatheta.delay.profile import profile_of
from thetatheta.wavefield.chunks import GOLDEN

_RAYS_PER_PATCH = 2584
# In σ: the power beyond the limit must be less significant than this.
_SEEN = 3.0
# The taper spreads the bright centre, which is not fitted, over the delays before this.
FIRST_CLEAN_DELAY = 3
# A pixel counts in full if the screens give at least this share of its power.
_OWN_PIXEL = 1 / 3
# A channel or a subintegration averages over its width, and so dims the far delays and rates. Files
# do not say how much. So we undo this share of a plain mean's effect, and count as much as error.
AVERAGED = 0.5
# The power runs past the limit if the screens' further rays would add this share to the mean.
_MORE_TO_COME = 0.02
# Errors in the logarithm, from benchmarks/delays.py: the least, that for each unit of the share
# of the mean which stems from unresolved delays, and that for each further screen.
_LEAST_ERROR = 0.11
_ERROR_PER_UNRESOLVED = 0.32
_ERROR_PER_SCREEN = 0.25


def delay_from_screens(
    best: SpectrumFit, bare: SpectrumFit, frequency: u.Quantity
) -> ScatteringDelay:
    """Return the mean delay behind the ``best`` model's screens, whose delays add.

    ``bare`` is the same model without its pedestal.
    """
    limit = largest_seen_delay(best)
    light, bare_light = _Light(best, limit), _Light(bare, limit)
    data, delay = best.likelihood.data, light.mean_within(limit)
    if not delay > 0:
        return ScatteringDelay.none(frequency, "the arc is too faint to be weighed")
    unresolved = light.mean_within(FIRST_CLEAN_DELAY) / delay
    error = np.linalg.norm(
        [
            light.noise_error,
            light.averaging_error,
            # The centre can be put down to the screens, or to the pedestal.
            min(abs(bare_light.mean_within(limit) / delay - 1), 1) / 2,
            _LEAST_ERROR,
            _ERROR_PER_UNRESOLVED * unresolved,
            _ERROR_PER_SCREEN * np.sqrt(len(best.model.screens) - 1),
        ]
    )
    microseconds = 1 / data.band.length
    delays, power = light.through_all_screens()
    return ScatteringDelay(
        delay=delay * microseconds * u.us,
        delay_err=error * delay * microseconds * u.us,
        limit=limit * microseconds * u.us,
        frequency=frequency,
        method="screens",
        runs_past_limit=bool(light.mean_within(np.inf) > (1 + _MORE_TO_COME) * delay),
        centre_delay=sum(map(_centre_delay, best.model.screens)) * microseconds * u.us,
        profile=profile_of(delays * microseconds, power, limit * microseconds),
    )


def largest_seen_delay(fit: SpectrumFit) -> int:
    """Return the last delay beyond which the fitted scintillation is still significant."""
    likelihood = fit.likelihood
    # A wide pedestal can stand in for some of the noise.
    share = np.minimum(fit.signal_share, 1 - fit.noise / fit.spectrum.clip(1e-30)).clip(0)
    chi2 = np.sum(share**2 * likelihood.used, axis=1) * likelihood.information
    from_here_on = np.cumsum(chi2[::-1])[::-1] / likelihood.least_dispersion
    return max(int(np.sum(from_here_on > _SEEN**2)) - 1, FIRST_CLEAN_DELAY)


def rays_of(screen: Screen) -> tuple[np.ndarray, np.ndarray]:
    """Return the delays of rays that sample a screen, and their shares of its light.

    The delays count from that of the image's centre.
    """
    mean, along, across = (each[screen.weights > 0, None] for each in screen.patches)
    share = screen.weights[screen.weights > 0] / screen.weights.sum()
    # A Fibonacci lattice covers the plane far more evenly than random draws would.
    steps = np.arange(_RAYS_PER_PATCH) + 0.5
    x, y = ndtri([steps / _RAYS_PER_PATCH, steps * GOLDEN % 1])
    # Each ray has a mirror image, so that the terms which are odd in y cancel exactly.
    x, y = np.append(x, x) / x.std(), np.append(y, -y) / y.std()
    delays = screen.delay_of(mean + np.sqrt(along) * x, np.sqrt(across) * y)
    delays -= _centre_delay(screen)
    return delays.ravel(), np.repeat(share / x.size, x.size)


def _centre_delay(screen: Screen) -> float:
    """Return how much later the image's centre of light is than the arc's apex."""
    centre = screen.weights @ screen.patches.mean / (screen.weights.sum() + 1e-30)
    return float(screen.eta * centre**2)


@dataclass(frozen=True, eq=False)
class _Light:
    """The light of a ``fit``'s screens, weighed by the data out to the delay ``limit``."""

    fit: SpectrumFit
    limit: int

    def mean_within(self, limit: float) -> float:
        """Return what the rays out to this delay add to the mean."""
        total = 0.0
        for delays, share, scale in self._screens:
            seen = share @ (delays <= self.limit)
            total += scale * (share * delays) @ (delays <= limit) / seen
        return total

    def through_all_screens(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the delays and the power of rays that are scattered by each screen in turn.

        A ray may take any path through each screen. Its delays then add, and its shares of the
        power multiply. So we start with one undelayed ray, pair the rays so far with those of the
        next screen, and merge the pairs into bins to keep their number small.
        """
        # The bins are finest near a delay of 0, where most of the light is.
        edges = self.limit * np.linspace(-1, 1, 401) ** 3
        delays, power = np.zeros(1), np.ones(1)
        for own, share, scale in self._screens:
            # The scale was measured on the late rays. The early ones make up the difference.
            # Delays are in pixels, and the data resolve only those beyond the first.
            is_late = own > 1
            late = min(scale * (share @ is_late), 1)
            share = share * np.where(is_late, scale, (1 - late) / max(share @ ~is_late, 1e-9))
            own, share = _merged(own, share, edges)
            delays, power = _merged(np.add.outer(delays, own), np.outer(power, share), edges)
        return delays, power

    @cached_property
    def noise_error(self) -> float:
        """The relative error of the data's weight. Speckle is real light, and adds none."""
        likelihood, own = self.fit.likelihood, self._own_spectrum
        variance = np.sum(self._pixel_weights**2 * (self.fit.spectrum**2 - own**2).clip(0))
        variance *= likelihood.data.time.correlation * likelihood.data.band.correlation
        return float(np.sqrt(variance / likelihood.data.averaged) / self._weighed(own))

    @cached_property
    def _screens(self) -> list[tuple[np.ndarray, np.ndarray, float]]:
        """Each screen's `rays_of`, and the factor by which its late rays are truly brighter."""
        data, fit = self.fit.likelihood.data, self.fit
        restored = (data.power - fit.instrument_spectrum) / self._averaging**AVERAGED
        excess = self._weighed(restored) / self._weighed(self._own_spectrum)
        # The data show only a ray's beats with all the other light, which adds up to the mean flux.
        return [
            (*rays_of(screen), excess * (screen.weights.sum() / data.mean) ** 2)
            for screen in fit.model.screens
            if screen.has_power
        ]

    @cached_property
    def averaging_error(self) -> float:
        """The relative error from not knowing how far the samples average the pattern."""
        own = self._own_spectrum
        return float(np.log(self._weighed(own / self._averaging**AVERAGED) / self._weighed(own)))

    @cached_property
    def _averaging(self) -> np.ndarray:
        """The share of each pixel's power that is left, if the samples are plain means."""
        data = self.fit.likelihood.data
        return np.outer(data.band.averaging(data.delay), data.time.averaging(data.doppler))

    def _weighed(self, spectrum: np.ndarray) -> float:
        """Return the sum of a spectrum under the `_pixel_weights`."""
        return float(np.sum(self._pixel_weights * spectrum)) + 1e-30

    @cached_property
    def _own_spectrum(self) -> np.ndarray:
        """What the screens alone give, with no pedestal and no noise."""
        alone = replace(without_pedestal(self.fit), instrument=0 * self.fit.model.instrument)
        return self.fit.likelihood.predictor.expected(alone).spectrum

    @cached_property
    def _pixel_weights(self) -> np.ndarray:
        """Pixels count by their delay, as they do in the mean, unless they are mostly noise."""
        likelihood = self.fit.likelihood
        delay = likelihood.data.delay[:, None]
        counts = likelihood.used & (delay >= FIRST_CLEAN_DELAY) & (delay <= self.limit)
        share = self._own_spectrum / self.fit.spectrum.clip(1e-30)
        return counts * delay * np.minimum(share / _OWN_PIXEL, 1)


def _merged(
    delays: np.ndarray, power: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Replace the rays in each bin with one, which has their power and their mean delay."""
    total, moment = (np.histogram(delays, edges, weights=w)[0] for w in (power, power * delays))
    return moment[total > 0] / total[total > 0], total[total > 0]
