"""The ``coherent`` estimator: fit the field of a 1-D screen to the dynamic spectrum itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np

from thetatheta.core.budget import total
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import Arc, Estimate
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature
from thetatheta.curvature.consistency import Difference, consistency, extra_error
from thetatheta.curvature.prediction import MIN_LEAD, predictive_lead
from thetatheta.diagram.extent import lit_extent
from thetatheta.spectra.cleaning.offsets import lost_mean
from thetatheta.spectra.missing import mean_present
from thetatheta.spectra.weights import line_weights
from thetatheta.wavefield.chunks import (
    CURVATURE_UNIT,
    Chunk,
    map_chunks,
    spread_chunks,
)
from thetatheta.wavefield.retrieval import ChunkFit, ChunkProblem, CurvedFit, expected_power

# The longest step in ln η, and how many are taken at most.
_MAX_STEP = 0.06
_ROUNDS = 6
_MAX_UNEXPLAINED = 0.4
# A minimum this much flatter than the linearised one is none.
_MIN_SOFTENING = 0.1
_CHUNKS_FOR_DRIFT = 5

# These are errors in ln η, as benchmarks/accuracy.py shows them. The grid of images draws
# an arc low by this over its reach in Doppler pixels squared, and by no less than the floor.
_GRID_ERROR = 0.2
_FLOOR = 5e-4
# The share of the chunks' whole scatter that does not cancel, even if it is a steady drift.
_UNCANCELLED_DRIFT = 0.3
# For each unit of the mean delay that the likelihood puts down to rays off the axis.
_ERROR_PER_OFF_AXIS_SHARE = 0.8
# For each unit of variance that is unexplained, if the arc spans one element of a chunk's delay.
_ERROR_PER_UNEXPLAINED = 7.0
# Up to this unexplained share, it stems from a few faint images. Beyond it the whole screen is off
# the axis, by a distance whose square the share measures.
_FAINT_STRAYS = 0.035


@dataclass(frozen=True)
class _Minimum:
    """The best curvature of all chunks together. Errors are of ln η.

    Attributes
    ----------
    formal : float
        The error that the size of the residuals gives.
    scatter, scatter_about_drift : float
        The error that the chunks' disagreement gives, without and with a slope across the band.
        Images whose phases bend make such a slope, and its two ends cancel.
    softening : float
        The minimum's true sharpness over the linearised one's, which noise lowers.
    unexplained, always_unexplained : float
        The residuals' share of the scintillation, and the part of it that no bend accounts for.
    delay_elements : float
        The arc's largest delay, in units of a chunk's resolution.
    late_less_early, high_less_low : float
        The difference in ln η between the halves of the time, and of the band. NaN for one chunk.
    """

    eta: float
    formal: float
    scatter: float
    scatter_about_drift: float
    softening: float
    unexplained: float
    always_unexplained: float
    delay_elements: float
    late_less_early: float
    high_less_low: float


def _objection(minimum: _Minimum | None) -> str:
    """Return why a fit gives no curvature, or nothing if it does."""
    if minimum is None or minimum.softening <= _MIN_SOFTENING:
        return "the coherent fit finds no clear minimum"
    if not minimum.unexplained < _MAX_UNEXPLAINED:
        return f"a 1-D screen leaves {minimum.unexplained:.0%} of the scintillation unexplained"
    return ""


def fit_coherent(
    dyn: DynamicSpectrum,
    spec: SecondarySpectrum,
    start: Arc,
    off_axis_share: float,
    settings: Curvature,
) -> Estimate:
    """Refine the likelihood's arc. Give no result unless a 1-D screen describes the data.

    ``off_axis_share`` is the share of the mean delay that the likelihood found off the axis.
    """
    # What lies past the arc's own end is off the axis, and would draw η up.
    lit = np.hypot(lit_extent(spec, start.eta), start.doppler_offset)
    theta_max, eta = min(lit, spec.doppler[-1]).to_value(u.Hz), start.eta.to_value(CURVATURE_UNIT)
    chunks = spread_chunks(
        dyn, eta, theta_max, settings.coherent_chunks, lost_mean(dyn.flux), line_weights(dyn)
    )
    minimum = _minimise(chunks, eta, theta_max) if chunks else None
    if minimum is None or _objection(minimum):
        return Estimate.none("coherent", _objection(minimum))
    if not predictive_lead(chunks, minimum.eta, theta_max) > MIN_LEAD:
        return Estimate.none("coherent", "a 1-D screen fails to predict samples that are left out")
    reach = theta_max * np.ptp(dyn.time.value)
    budget = _budget(minimum, reach, off_axis_share)
    in_time, in_band = (
        [Difference(value, 2 * total(budget))] if np.isfinite(value) else []
        for value in (minimum.late_less_early, minimum.high_less_low)
    )
    # A drift across the band mostly cancels, and the error already holds the rest of it.
    budget["halves"] = extra_error(in_time)
    result = Estimate.of("coherent", (minimum.eta * CURVATURE_UNIT).to_value(u.s**3), budget)
    result = replace(result, consistency=consistency(in_time + in_band))
    if not settings.allows(result.eta.value):
        return Estimate.none(
            "coherent", f"its fit, {result.eta.value:.3g} s³, is outside the limits"
        )
    return result


def _budget(minimum: _Minimum, reach: float, off_axis_share: float) -> dict[str, float]:
    """Return the errors of ln η, for an arc that reaches so many Doppler pixels."""
    # Noise flattens the minimum, but shakes it no less.
    noise = minimum.formal / min(minimum.softening, 1) ** 0.5
    scatter = np.hypot(
        max(noise, minimum.scatter_about_drift), _UNCANCELLED_DRIFT * minimum.scatter
    )
    # Images off the axis move every chunk alike. Two things give them away: power that the fit
    # leaves over, and the likelihood's thicker arc.
    share = minimum.always_unexplained
    left_over = _ERROR_PER_UNEXPLAINED * min(share, np.sqrt(share * _FAINT_STRAYS))
    left_over /= minimum.delay_elements
    return {
        "noise": noise,
        "misfit": float(np.sqrt(scatter**2 - noise**2)),
        "pixels": max(_GRID_ERROR / reach**2, _FLOOR),
        "off_axis_images": float(np.hypot(left_over, _ERROR_PER_OFF_AXIS_SHARE * off_axis_share)),
    }


def _minimise(chunks: list[Chunk], eta: float, theta_max: float) -> _Minimum | None:
    """Minimise the chunks' summed χ² over η, by secant steps with every μ refitted."""
    # Every other chunk's grid is shifted, so that the grid's own errors average out.
    thetas = [chunk.images(eta, theta_max, chunk.is_staggered) for chunk in chunks]
    first = map_chunks(lambda chunk, theta: ChunkProblem(chunk, eta, theta).fit(), chunks, thetas)
    priors = expected_power(thetas, first)

    def refit(log_eta: float, fits: Sequence[ChunkFit]) -> list[CurvedFit]:
        def work(chunk: Chunk, theta: np.ndarray, fit: ChunkFit, prior: np.ndarray) -> CurvedFit:
            return ChunkProblem(chunk, np.exp(log_eta), theta, prior).fit_with_pull(fit.mu, steps=6)

        return map_chunks(work, chunks, thetas, fits, priors)

    times, frequencies = np.transpose([(chunk.epoch, chunk.stretch.mean()) for chunk in chunks])
    place, softening = np.log(eta), 1.0
    fits: Sequence[ChunkFit] = first
    visited: list[tuple[float, float]] = []
    for attempt in range(_ROUNDS):
        fits = refit(place, fits)
        weights = np.array([fit.samples / fit.squares for fit in fits])
        pulls = weights * [fit.pull for fit in fits]
        stiffness = weights * [fit.stiffness for fit in fits]
        if not stiffness.sum() > 0 or (
            attempt > 1 and _unexplained(chunks, fits) > 1.5 * _MAX_UNEXPLAINED
        ):
            break
        visited.append((place, pulls.sum()))
        if attempt:
            softening = float(np.clip(_sharpness(visited) / stiffness.sum(), _MIN_SOFTENING, 1.2))
        formal = (softening * stiffness.sum()) ** -0.5
        step = pulls.sum() * formal**2
        scatter = _scatter(pulls, softening * stiffness, np.ones((1, len(chunks))))
        if attempt and abs(step) < max(2 * formal, scatter):
            about_drift = _scatter(pulls, softening * stiffness, _level_and_drift(chunks))
            return _Minimum(
                eta=np.exp(place + step),
                formal=formal,
                scatter=scatter,
                scatter_about_drift=about_drift,
                softening=softening,
                unexplained=_unexplained(chunks, fits),
                always_unexplained=_always_unexplained(chunks, fits),
                delay_elements=np.exp(place) * theta_max**2 * chunks[0].spans[1],
                late_less_early=_between_halves(pulls, softening * stiffness, times),
                high_less_low=_between_halves(pulls, softening * stiffness, frequencies),
            )
        # The first step is long enough to measure the sharpness over the chunks' own scatter.
        least = formal if attempt else 3 * max(formal, scatter)
        place += np.copysign(min(max(abs(step), least), _MAX_STEP), step)
    return None


def _sharpness(visited: list[tuple[float, float]]) -> float:
    """Return how fast the pull falls with ln η, from the (ln η, pull) of the places tried.

    The pull levels off far from the minimum. So once places lie on both sides of it, only those
    count that are no further from the last than the nearest on the other side.
    """
    places, pulls = np.transpose(visited)
    distances = np.abs(places - places[-1])
    is_near = distances <= distances[pulls * pulls[-1] < 0].min(initial=np.inf)
    return float(-np.polyfit(places[is_near] - places[-1], pulls[is_near], 1)[0])


def _scatter(pulls: np.ndarray, stiffness: np.ndarray, trends: np.ndarray) -> float:
    """Return the error of ln η from the chunks' scatter about these ``trends[trend, chunk]``."""
    inverse = np.linalg.pinv(trends * stiffness @ trends.T)
    deviations = pulls - stiffness * (trends.T @ inverse @ trends @ pulls)
    # A chunk that pulls the answer its own way hides part of its deviation.
    hidden = stiffness * np.sum(trends * (inverse @ trends), axis=0)
    variance = np.sum(deviations**2 / (1 - hidden).clip(0.05)) / stiffness.sum() ** 2
    # A few chunks can agree by luck. This is the variance of Student's distribution.
    freedom = max(pulls.size - len(trends), 3)
    return float(np.sqrt(variance * freedom / (freedom - 2)))


def _between_halves(pulls: np.ndarray, stiffness: np.ndarray, places: np.ndarray) -> float:
    """Return the ln η of the chunks at the higher ``places`` less that of those at the lower."""
    is_upper = places > (places.min() + places.max()) / 2
    if not min(stiffness[is_upper].sum(), stiffness[~is_upper].sum()) > 0:
        return np.nan
    upper, lower = (pulls[half].sum() / stiffness[half].sum() for half in (is_upper, ~is_upper))
    return float(upper - lower)


def _level_and_drift(chunks: list[Chunk]) -> np.ndarray:
    """Return a constant and a slope across the band, or the constant alone for few chunks."""
    frequency = np.array([chunk.stretch.mean() for chunk in chunks])
    if len(chunks) < _CHUNKS_FOR_DRIFT or np.ptp(frequency) == 0:
        return np.ones((1, len(chunks)))
    return np.array([np.ones(len(chunks)), (frequency - frequency.mean()) / frequency.std()])


def _always_unexplained(chunks: list[Chunk], fits: Sequence[ChunkFit]) -> float:
    """Return the share of the variance that is unexplained at the centre of the band.

    What bent phases leave over grows as the square of the distance from there. So the central
    third of the band holds a ninth as much of it as the whole does.
    """
    frequency = np.array([chunk.stretch.mean() for chunk in chunks])
    distance = np.abs(frequency - (frequency.min() + frequency.max()) / 2)
    limit = max(0.34 * distance.max(), np.sort(distance)[:2].max() * (1 + 1e-6))
    central = np.flatnonzero(distance <= limit).tolist()
    inner = _unexplained([chunks[i] for i in central], [fits[i] for i in central])
    whole = _unexplained(chunks, fits)
    return max(min((9 * inner - whole) / 8, whole), 0)


def _unexplained(chunks: list[Chunk], fits: Sequence[ChunkFit]) -> float:
    """Return the residuals' share of the variance. Products of neighbours leave out the noise."""

    def shared(values: np.ndarray) -> float:
        pairs = values[1:] * values[:-1], values[:, 1:] * values[:, :-1]
        return float(np.nansum([mean_present(pair) for pair in pairs]))

    signal = sum(shared((chunk.flux - 1) * np.sqrt(chunk.weights)) for chunk in chunks)
    return sum(shared(fit.residual) for fit in fits) / signal if signal > 0 else np.inf
