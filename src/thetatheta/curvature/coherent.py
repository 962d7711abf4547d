"""The ``coherent`` estimator: fit the field of a 1-D screen to the dynamic spectrum itself."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import Arc, Estimate
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature
from thetatheta.diagram.extent import lit_extent
from thetatheta.spectra.missing import mean_present
from thetatheta.spectra.offsets import lost_mean
from thetatheta.spectra.region import lit_region
from thetatheta.wavefield.chunks import (
    CURVATURE_UNIT,
    Chunk,
    chunk_places,
    cut_chunk,
    map_chunks,
)
from thetatheta.wavefield.retrieval import ChunkFit, expected_power, fit_chunk

# In ln η.
_MAX_STEP, _ROUNDS = 0.06, 6
_MAX_UNEXPLAINED = 0.4
# A minimum this much flatter than the linearised one is none.
_MIN_SOFTENING = 0.1
# In ln η, from benchmarks/accuracy.py. The grid of images draws an arc low by the first over its
# reach in Doppler pixels squared, and by no less than the floor. A 2-D screen draws it up by the
# last over its axial ratio squared.
_GRID, _FLOOR, _RISE = 0.2, 8e-4, 0.6
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class _Minimum:
    """Errors are of ln η: ``formal`` from the residuals' size, ``scatter`` between the chunks.

    ``softening`` is the minimum's true sharpness over the linearised one's, which noise lowers.
    """

    eta: float
    formal: float
    scatter: float
    softening: float
    unexplained: float


def _objection(minimum: _Minimum | None) -> str:
    """Return why a fit gives no curvature, or nothing if it does."""
    if minimum is None or minimum.softening <= _MIN_SOFTENING:
        return "the coherent fit finds no clear minimum"
    if not minimum.unexplained < _MAX_UNEXPLAINED:
        return f"a 1-D screen leaves {minimum.unexplained:.0%} of the scintillation unexplained"
    return ""


def fit_coherent(
    dyn: DynamicSpectrum, spec: SecondarySpectrum, start: Arc, settings: Curvature
) -> Estimate:
    """Refine the likelihood's arc. Give no result unless a 1-D screen describes the data."""

    offset = lost_mean(dyn.flux)

    def attempt(eta: u.Quantity, lit: u.Quantity) -> tuple[_Minimum | None, int, float]:
        theta_max = min(np.hypot(lit, start.doppler_offset), spec.doppler[-1]).to_value(u.Hz)
        value = eta.to_value(CURVATURE_UNIT)
        chunks = _chunks(dyn, value, theta_max, settings.coherent_chunks, offset)
        return _minimise(chunks, value, theta_max) if chunks else None, len(chunks), theta_max

    # A wrong η leaves the arc early, so at first the model reaches every lit delay.
    along, furthest = lit_extent(spec, start.eta), np.sqrt(lit_region(spec).delay / start.eta)
    minimum, count, theta_max = attempt(start.eta, max(along, furthest.to(u.mHz)))
    if minimum is None or _objection(minimum):
        return Estimate.none("coherent", _objection(minimum))
    if furthest > along:
        # What lies past the arc's own end is off the axis, and draws η up.
        eta = minimum.eta * CURVATURE_UNIT
        shorter, its_count, its_end = attempt(eta, lit_extent(spec, eta))
        if shorter and not _objection(shorter):
            minimum, count, theta_max = shorter, its_count, its_end
    error = _error(minimum, count, theta_max * np.ptp(dyn.time.value), start)
    result = Estimate.of("coherent", (minimum.eta * CURVATURE_UNIT).to_value(u.s**3), error)
    if not settings.allows(result.eta.value):
        return Estimate.none(
            "coherent", f"its fit, {result.eta.value:.3g} s³, is outside the limits"
        )
    return result


def _error(minimum: _Minimum, chunks: int, reach: float, start: Arc) -> float:
    """Return the error of ln η, for an arc that reaches so many Doppler pixels."""
    # Noise flattens the minimum, but shakes it no less.
    noise = minimum.formal / min(minimum.softening, 1) ** 0.5
    # Power that the model lacks can move it by that share of what the data resolve.
    unexplained = max(minimum.unexplained, 0) * 2 / reach
    grid = max(_GRID / reach**2, _FLOOR)
    # Images off the axis raise η in every chunk alike. Only the likelihood allows for them, so they
    # show as a difference from it.
    rise = np.log(minimum.eta / start.eta.to_value(CURVATURE_UNIT))
    known = float(start.eta_err / start.eta)
    if start.screen_kind == "smooth":
        # By how much a screen of the fitted width, or of one too slight to fit, would raise it.
        width = np.hypot(_RISE / start.axial_ratio**2, known / 4)
        shared = np.hypot(width, max(abs(rise) - known, 0))
    else:
        # A free profile can be off itself. Off-axis images also scatter the chunks beyond their
        # noise, so the rise is put down to them as far as one chunk's excess could reach.
        excess = np.sqrt(max(minimum.scatter**2 - noise**2, 0) * chunks)
        shared = np.clip(rise, 0, excess) / np.sqrt(2)
    return float(np.linalg.norm([max(noise, minimum.scatter), unexplained, grid, shared]))


def _chunks(
    dyn: DynamicSpectrum, eta: float, theta_max: float, most: int | None, offset: float
) -> list[Chunk]:
    """Return up to ``most`` chunks, spread over the observation."""
    places = chunk_places(dyn, eta, theta_max)
    chunks = []
    for index in np.argsort(np.arange(len(places)) * _GOLDEN % 1):
        if chunk := cut_chunk(dyn, places[index], dyn.centre_frequency.value, offset):
            chunks.append(chunk)
        if len(chunks) == most:
            break
    return chunks


def _minimise(chunks: list[Chunk], eta: float, theta_max: float) -> _Minimum | None:
    """Minimise the chunks' summed χ² over η, by secant steps with every μ refitted."""
    # Each chunk's grid is shifted, so that the grid's own errors average out.
    thetas = [c.images(eta, theta_max, i * _GOLDEN % 1 - 0.5) for i, c in enumerate(chunks)]
    fits = map_chunks(lambda chunk, theta: fit_chunk(chunk, eta, theta), chunks, thetas)
    priors = expected_power(thetas, fits)

    def refit(log_eta: float, fits: list[ChunkFit]) -> list[ChunkFit]:
        def work(chunk: Chunk, theta: np.ndarray, fit: ChunkFit, prior: np.ndarray) -> ChunkFit:
            return fit_chunk(chunk, np.exp(log_eta), theta, fit.mu, prior, steps=6)

        return map_chunks(work, chunks, thetas, fits, priors)

    place, softening = np.log(eta), 1.0
    fits = refit(place, fits)
    visited: list[tuple[float, float]] = []
    for attempt in range(_ROUNDS):
        weights = np.array([fit.samples / fit.squares for fit in fits])
        pulls = weights * [fit.pull for fit in fits]
        stiffness = weights * [fit.stiffness for fit in fits]
        if not stiffness.sum() > 0 or (
            attempt > 1 and _unexplained(chunks, fits) > 1.5 * _MAX_UNEXPLAINED
        ):
            break
        # The slope of the pulls through all the places tried gives the true sharpness.
        visited.append((place, pulls.sum()))
        if attempt:
            places, totals = np.transpose(visited)
            sharpness = -np.polyfit(places - place, totals, 1)[0]
            softening = float(np.clip(sharpness / stiffness.sum(), _MIN_SOFTENING, 1.2))
        formal = (softening * stiffness.sum()) ** -0.5
        step = pulls.sum() * formal**2
        # A chunk that pulls the answer its own way hides part of its deviation.
        deviations = (pulls - softening * stiffness * step) ** 2
        scatter = (
            np.sqrt(np.sum(deviations / (1 - stiffness / stiffness.sum()).clip(0.05))) * formal**2
        )
        if attempt and abs(step) < max(2 * formal, scatter):
            return _Minimum(
                np.exp(place + step), formal, scatter, softening, _unexplained(chunks, fits)
            )
        # The first step is long enough to measure the sharpness over the chunks' own scatter.
        least = formal if attempt else 3 * max(formal, scatter)
        place += np.copysign(min(max(abs(step), least), _MAX_STEP), step)
        fits = refit(place, fits)
    return None


def _unexplained(chunks: list[Chunk], fits: list[ChunkFit]) -> float:
    """Return the residuals' share of the variance. Products of neighbours leave out the noise."""

    def shared(values: np.ndarray) -> float:
        pairs = values[1:] * values[:-1], values[:, 1:] * values[:, :-1]
        return float(np.nansum([mean_present(pair) for pair in pairs]))

    signal = sum(shared(chunk.flux - 1) for chunk in chunks)
    return sum(shared(fit.residual) for fit in fits) / signal if signal > 0 else np.inf
