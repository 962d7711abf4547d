"""The ``coherent`` estimator: fit the field of a 1-D screen to the dynamic spectrum itself."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import Estimate
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature
from thetatheta.curvature.arc import ArcSearch
from thetatheta.diagram.extent import lit_extent
from thetatheta.spectra.missing import mean_present
from thetatheta.wavefield.chunks import CURVATURE_UNIT, Chunk, chunk_places, cut_chunk, map_chunks
from thetatheta.wavefield.retrieval import ChunkFit, ComplexDiagram, expected_power, fit_chunk

# All in ln η. From nearer than the first, the least squares find their own way.
_NEAR, _WIDE = 0.06, 1.2
_SCAN_STEP, _MAX_STEP = 0.05, 0.06
_SCAN_CHUNKS = 6
_SURE_RIDGE = 12.0
_ROUNDS = 6
_MAX_UNEXPLAINED = 0.25
_MIN_SOFTENING = 0.25
_MAX_ERROR_ALONE = 0.01
_MAX_DISAGREEMENT = 5.0
# Ratios of the chunks' scatter to the formal error: up to what chance gives, and a sound fit.
_CHANCE, _CONSISTENT = 1.3, 3.0
# From benchmarks/accuracy.py: the shared part of a misfit over the part that scatters, and a
# floor for what cleaning and the grid of images distort.
_SHARED, _FLOOR = 7.0, 6e-4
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


def fit_coherent(
    dyn: DynamicSpectrum, spec: SecondarySpectrum, search: ArcSearch, settings: Curvature
) -> Estimate:
    """Start from the search's ridge. Give no result unless a 1-D screen describes the data."""
    arc = search.estimate
    uncertainty = float(arc.eta_err / arc.eta) if arc.detected else np.inf
    span = min(5 * uncertainty, _WIDE) if uncertainty > _NEAR else 0
    result = _fit(dyn, spec, search, settings, span)
    if result.detected or span == _WIDE or search.significance > _SURE_RIDGE:
        return result
    # A faint ridge may be the inner edge of a few large arclets, far from their arc.
    again = _fit(dyn, spec, search, settings, _WIDE)
    return again if again.eta_err < _MAX_ERROR_ALONE * again.eta else result


def _fit(
    dyn: DynamicSpectrum,
    spec: SecondarySpectrum,
    search: ArcSearch,
    settings: Curvature,
    span: float,
) -> Estimate:
    """Scan ``span`` to either side of the ridge for a start, and fit from there."""
    arc = search.estimate
    guess: u.Quantity = arc.eta if arc.detected else search.ridge
    eta, theta_max = guess.to_value(CURVATURE_UNIT), lit_extent(spec, guess).to_value(u.Hz)
    if span:
        chunks = _chunks(dyn, eta, theta_max, _SCAN_CHUNKS)
        found = _scan(chunks, eta, theta_max, span) if chunks else None
        if found is None and not arc.detected:
            return Estimate.none("coherent", "no curvature makes the θ-θ matrix an outer product")
        if found is not None:
            # The delays that are lit do not depend on the curvature.
            theta_max = min(theta_max * np.sqrt(eta / found), spec.doppler[-1].to_value(u.Hz))
            eta = found
    chunks = _chunks(dyn, eta, theta_max, settings.coherent_chunks)
    minimum = _minimise(chunks, eta, theta_max) if chunks else None
    if minimum is None or minimum.softening < _MIN_SOFTENING:
        return Estimate.none("coherent", "the coherent fit finds no clear minimum")
    if not minimum.unexplained < _MAX_UNEXPLAINED:
        reason = f"a 1-D screen leaves {minimum.unexplained:.0%} of the scintillation unexplained"
        return Estimate.none("coherent", reason)

    error = _error(minimum)
    result = Estimate.of("coherent", (minimum.eta * CURVATURE_UNIT).to_value(u.s**3), error)
    if not settings.allows(result.eta.value):
        return Estimate.none(
            "coherent", f"its fit, {result.eta.value:.3g} s³, is outside the limits"
        )
    if not arc.detected and error > _MAX_ERROR_ALONE:
        return Estimate.none("coherent", "the coherent fit is too loose to prove an arc")
    wandered = abs(np.log(result.eta / arc.eta)) > _MAX_DISAGREEMENT * arc.eta_err / arc.eta
    if wandered and minimum.scatter > _CONSISTENT * minimum.formal:
        return Estimate.none("coherent", "the coherent fit wandered off the arc")
    return result


def _error(minimum: _Minimum) -> float:
    """Chunks that scatter by more than their noise reveal a misfit, which they partly share."""
    excess = max(minimum.scatter - _CHANCE * minimum.formal, 0)
    # Noise flattens the minimum, but shakes it no less.
    statistical = max(minimum.formal / min(minimum.softening, 1) ** 0.5, minimum.scatter)
    return float(np.linalg.norm([statistical, _SHARED * excess, _FLOOR]))


def _chunks(dyn: DynamicSpectrum, eta: float, theta_max: float, most: int | None) -> list[Chunk]:
    """Return up to ``most`` chunks, spread over the observation."""
    places = chunk_places(dyn, eta, theta_max)
    chunks = []
    for index in np.argsort(np.arange(len(places)) * _GOLDEN % 1):
        if chunk := cut_chunk(dyn, places[index], dyn.centre_frequency.value):
            chunks.append(chunk)
        if len(chunks) == most:
            break
    return chunks


def _scan(chunks: list[Chunk], eta: float, theta_max: float, span: float) -> float | None:
    """Return the curvature at which the θ-θ matrix is most nearly μμ†, unless that is at an end."""
    trials = eta * np.exp(np.arange(-span, span + _SCAN_STEP / 2, _SCAN_STEP))

    def shares(chunk: Chunk) -> list[float]:
        diagram = ComplexDiagram(chunk)
        reaches = theta_max * np.sqrt(eta / trials)
        return [
            diagram.rank_one_share(t, chunk.images(t, r))
            for t, r in zip(trials, reaches, strict=True)
        ]

    best = np.sum(map_chunks(shares, chunks), axis=0).argmax()
    return float(trials[best]) if 0 < best < trials.size - 1 else None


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
    for attempt in range(_ROUNDS):
        weights = np.array([fit.samples / fit.squares for fit in fits])
        pulls = weights * [fit.pull for fit in fits]
        stiffness = weights * [fit.stiffness for fit in fits]
        if not stiffness.sum() > 0 or (
            attempt > 1 and _unexplained(chunks, fits) > 2 * _MAX_UNEXPLAINED
        ):
            break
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
        move = np.copysign(min(max(abs(step), formal), _MAX_STEP), step)
        place += move
        fits = refit(place, fits)
        sharpness = (pulls.sum() - weights @ [fit.pull for fit in fits]) / move
        softening = float(np.clip(sharpness / stiffness.sum(), 0.1, 1.2))
    return None


def _unexplained(chunks: list[Chunk], fits: list[ChunkFit]) -> float:
    """Return the residuals' share of the variance. Products of neighbours leave out the noise."""

    def shared(values: np.ndarray) -> float:
        pairs = values[1:] * values[:-1], values[:, 1:] * values[:, :-1]
        return float(np.nansum([mean_present(pair) for pair in pairs]))

    signal = sum(shared(chunk.flux - 1) for chunk in chunks)
    return sum(shared(fit.residual) for fit in fits) / signal if signal > 0 else np.inf
