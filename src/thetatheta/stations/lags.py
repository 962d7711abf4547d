"""The lag of one arc's pattern, from the phase of the cross-spectrum along that arc.

A pattern that comes later by a lag L has the phase 2π f_D L. All is in s and Hz.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from thetatheta.stations.pair import PIXELS_PER_ELEMENT, Stretch
from thetatheta.stations.plane import Plane

# In σ. Of 135 pairs of unrelated simulated patterns, none reached more than 3.6 at any lag.
THRESHOLD = 5.0
# The fastest change of a lag: the Earth turns a baseline at up to 0.9 km/s, for a V∥ of 10 km/s.
_FASTEST = 0.09
# Lags are sought up to this share of a stretch, beyond which the two windows hardly overlap.
_LONGEST = 0.4
_NEWTON_STEPS = 4
# Of Student's distribution. In simulations, 1 cost precision and 4 let a bright clump draw the lag.
_FREEDOM = 2
# An arc has only some Doppler rates, which smears an error over about so many subintegrations.
_ROWS_ALIKE = 6
# The arc is cut into so many parts of equal worth, to see whether they agree.
_PARTS = 6


class Lag(NamedTuple):
    """The mean lag of a stretch, whose signal is centred on a ``time``."""

    time: float
    duration: float
    lag: float
    error: float
    coherence: float


@dataclass(frozen=True, eq=False)
class ArcPhases:
    """The ``pixels`` of one arc of curvature ``eta``, from whose phases its lag follows."""

    plane: Plane
    pixels: np.ndarray
    eta: float

    def search(self) -> tuple[float, float, float]:
        """Return the best lag in mid-night, its rate of change, and its significance in σ."""
        pair, stretches = self.plane.pair, self.plane.pair.stretches()
        if self.pixels.sum() < THRESHOLD**2:
            return np.nan, np.nan, 0.0
        terms = np.array([self._weights * self.plane.product(s)[0, self.pixels] for s in stretches])
        # A few bright pixels match at some lag in any two patterns, so none counts for much.
        terms /= 1 + np.abs(terms)
        # Pixels at nearly one rate are summed first, which makes trial lags cheap.
        fine = (pair.doppler[1] - pair.doppler[0]) / 2
        rates, place = np.unique(np.rint(self._rates / fine), return_inverse=True)
        sums = np.zeros((rates.size, len(stretches)), complex)
        np.add.at(sums, place, terms.T)

        step = 1 / (8 * np.abs(self._rates).max())
        reach = _LONGEST * stretches[0].length
        lags = np.arange(-int(reach / step), int(reach / step) + 1) * step
        matches = np.exp(-2j * np.pi * np.outer(lags, rates * fine)) @ sums
        since = np.array([each.middle for each in stretches])
        since -= since.mean()
        most = int(_FASTEST * since[-1] / step)
        slopes = np.arange(-most, most + 1) * step / (since[-1] or 1)
        total = np.zeros((lags.size, slopes.size), complex)
        for time, match in zip(since, matches.T, strict=True):
            total += np.interp(lags[:, None] + slopes * time, lags, match, left=0, right=0)
        # A visibility's phase has an arbitrary zero.
        score = np.abs(total) if pair.is_visibility else np.real(total)
        best = np.unravel_index(score.argmax(), score.shape)
        by_chance = np.sqrt(PIXELS_PER_ELEMENT * np.sum(np.abs(terms) ** 2) / 2)
        return lags[best[0]], slopes[best[1]], float(score[best] / by_chance)

    def follow(self, lag: float, rate: float) -> list[Lag]:
        """Return each stretch's own lag, by Newton's method from the result of `search`."""
        stretches = self.plane.pair.stretches(lag)
        middle = np.mean([each.middle for each in stretches])
        found = [
            self._converged(each, lag + rate * (each.middle - middle), rate) for each in stretches
        ]
        time, _, lags, errors, _ = np.transpose(found)
        if (is_found := np.isfinite(errors)).sum() > 1:
            # The Earth's turning bends the lag's course, so each stretch gets a rate of its own.
            degree = min(is_found.sum() - 1, 2)
            course = Polynomial.fit(time[is_found], lags[is_found], degree, w=1 / errors[is_found])
            found = [
                self._converged(each, course(each.middle), course.deriv()(each.middle))
                for each in stretches
            ]
        return [each for each in found if np.isfinite(each.error)]

    def residual(self, stretch: Stretch, lag: float, rate: float) -> np.ndarray:
        """Return `Plane.product` in these pixels, with a lag undone."""
        if not self.plane.pair.is_visibility:
            return self.plane.product(stretch, lag, rate)[:, self.pixels]
        product = self.plane.product(stretch)[:, self.pixels]
        product[0] *= np.exp(-2j * np.pi * self._rates * lag)
        product[0] *= np.exp(-1j * np.angle(self._weights @ product[0]))
        return product

    def along_arc(self, values: np.ndarray) -> np.ndarray:
        """Return the rows (Doppler rate, phase, error) of a cross-spectrum's ``values``.

        Phases are in radians. Each pixel counts towards the image on the arc that has its phase.
        """
        step = self.plane.pair.doppler[1] - self.plane.pair.doppler[0]
        places, terms = np.rint(self._on_arc / step), self._weights * values[self.pixels]
        rows = []
        for place in np.unique(places):
            own = terms[places == place]
            total = own.sum()
            across = (own * total.conjugate()).imag / abs(total) ** 2
            # The scatter of so few pixels says little.
            if (spare := own.size - PIXELS_PER_ELEMENT) > PIXELS_PER_ELEMENT:
                error = np.sqrt(PIXELS_PER_ELEMENT * own.size / spare * (across @ across))
                rows.append((place * step, np.angle(total), error))
        return np.reshape(rows, (-1, 3))

    def _converged(self, stretch: Stretch, lag: float, rate: float) -> Lag:
        """Move the lag until the phase has no slope. The data's own scatter gives the error."""
        lever = self._weights * self._rates
        typical = np.sqrt(np.average(self._rates**2, weights=self._weights))
        # In this time the typical pixel's phase turns by half a radian.
        longest_step = 1 / (4 * np.pi * typical)
        # From a poor start the best pixels would seem to be far off, so at first all count.
        for freedom in [np.inf] * _NEWTON_STEPS + [_FREEDOM] * _NEWTON_STEPS:
            cross, first, second = self.residual(stretch, lag, rate)
            nudged = self.residual(stretch, lag + longest_step / 10, rate)[0]
            pull, nudged_pull = (
                lever @ (self._belonging(c, freedom) * c.imag) for c in (cross, nudged)
            )
            slope = (pull - nudged_pull) / (longest_step / 10)
            if not slope > 0:
                return Lag(*stretch, np.nan, np.nan, np.nan)
            lag += np.clip(pull / slope, -longest_step, longest_step)
        belonging = self._belonging(cross, _FREEDOM)
        since, worth, pulls = self._through_time(stretch, lag, rate, belonging)
        error = self._scatter(belonging * cross, pulls) / slope
        # The lag is that of the time at which the pattern is brightest.
        late = float(np.clip(since @ worth / worth.sum(), since[0] / 2, since[-1] / 2))
        if not self.plane.pair.is_visibility:
            lag += rate * late
        common, first, second = (self._weights @ each.real for each in (cross, first, second))
        coherence = common / np.sqrt(first * second)
        return Lag(stretch.middle + late, stretch.length, lag, error, coherence)

    def _belonging(self, cross: np.ndarray, freedom: float) -> np.ndarray:
        """Return how far each pixel counts, from 0 to 1, given its phase with the lag undone.

        An image off the axis has another phase, and its arclet crosses the arc. So the phases are
        taken to follow Student's distribution, under which a pixel that is far off counts little.
        """
        chi2 = 4 * self._weights * (np.abs(cross) - cross.real)
        return 1 / (1 + chi2 / freedom)

    def _scatter(self, cross: np.ndarray, of_times: np.ndarray) -> float:
        """Return how far the sum of the pulls on a lag may be off, by the worst of three views.

        Noise differs from pixel to pixel. A bad subintegration draws all pixels one way. And images
        off the axis draw one part of the arc.
        """
        of_pixels = self._weights * self._rates * cross.imag
        order = np.argsort(self._rates)
        worth = np.cumsum((self._weights * self._rates**2 * np.abs(cross))[order])
        of_parts = np.bincount((_PARTS * worth / worth[-1] - 1e-9).astype(int), of_pixels[order])
        of_times = np.add.reduceat(of_times, np.arange(0, of_times.size, _ROWS_ALIKE))
        variances = [
            PIXELS_PER_ELEMENT * of_pixels @ of_pixels,
            of_times @ of_times,
            of_parts @ of_parts * _PARTS / (_PARTS - 1),
        ]
        return float(np.sqrt(max(variances)))

    def _through_time(
        self, stretch: Stretch, lag: float, rate: float, belonging: np.ndarray
    ) -> np.ndarray:
        """Return times from a stretch's middle, what each is worth, and how each draws the lag.

        The slope and the pull are sums over pixels. By Parseval's theorem they are sums over time
        too, once the pixels are transformed back along the Doppler axis.
        """
        doppler, amplitude = self.plane.pair.doppler, np.sqrt(self._weights * belonging)
        length = 1 / (doppler[1] - doppler[0])
        since = length * ((np.arange(doppler.size) + 0.5) / doppler.size - 0.5)
        waves = np.exp(2j * np.pi * np.outer(since, doppler)) / np.sqrt(doppler.size)

        def in_time(values: np.ndarray) -> np.ndarray:
            plane = np.zeros(self.pixels.shape, complex)
            plane[self.pixels] = amplitude * values
            return waves @ plane

        whole, first, second = self._aligned(stretch, lag, rate)
        worth = waves @ whole * in_time(amplitude * self._rates**2 * second).conj()
        # The factor of the Doppler rate may go with either side, so it goes half with each.
        pulls = in_time(self._rates * first) * in_time(second).conj() / 2
        pulls += in_time(first) * in_time(self._rates * second).conj() / 2
        return np.array([since, worth.sum(axis=1).real, pulls.sum(axis=1).imag])

    def _aligned(self, stretch: Stretch, lag: float, rate: float) -> tuple[np.ndarray, ...]:
        """Return the first side's whole transform, and both sides' pixels with the lag undone."""
        if not self.plane.pair.is_visibility:
            both = self.plane.transforms(stretch, lag, rate)
            return both[0], *both[:, self.pixels]
        both = self.plane.transforms(stretch)
        first, second = both[:, self.pixels]
        second = second * np.exp(2j * np.pi * self._rates * lag)
        second *= np.exp(1j * np.angle(self._weights @ (first * second.conj())))
        return both[0], first, second

    @cached_property
    def _weights(self) -> np.ndarray:
        return self.plane.weights[self.pixels]

    @cached_property
    def _rates(self) -> np.ndarray:
        """Each pixel's phase per unit of lag, in turns. A visibility's has no zero of its own."""
        if not self.plane.pair.is_visibility:
            return self._on_arc
        return self._on_arc - np.average(self._on_arc, weights=self._weights)

    @cached_property
    def _on_arc(self) -> np.ndarray:
        """The Doppler rate on the arc itself that has the same phase as each pixel.

        Two images make a pixel. Fluxes show the difference of their Doppler rates, and a
        visibility shows the sum, which is τ / η f_D (Brisken et al. 2010, ApJ 708, 232).
        """
        pair = self.plane.pair
        rows, columns = np.nonzero(self.pixels)
        if not pair.is_visibility:
            return pair.doppler[rows]
        return pair.delay[columns] / (self.eta * pair.doppler[rows])
