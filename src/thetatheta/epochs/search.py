"""From no starting values to a model's minima."""

from dataclasses import replace

import numpy as np

from thetatheta.epochs import priors
from thetatheta.epochs.descent import Pulls, descend, descend_in_blocks, precision
from thetatheta.epochs.likelihood import CampaignProblem
from thetatheta.epochs.model_fit import ModelFit
from thetatheta.epochs.tracks import likely_screens, seeds

# An arc shows only the size of a velocity, which gives many minima. So many starts seek them.
_STARTS = 64
_MAX_MINIMA = 32
# Starts descend on this many measurements, and only the distinct minima on all.
_THINNED = 250
# A minimum that is shallower than the best by more than this holds no posterior.
_MAX_EXTRA_CHI2 = 20.0
# The date of a change is narrowed down by trying this many at a time.
_TRIED_CHANGES = 12


def best_fit(
    problem: CampaignProblem, track: np.ndarray, outlier_sigma: float, rng: np.random.Generator
) -> tuple[ModelFit, np.ndarray]:
    """Return the fit at the deepest minimum, and all the minima that are nearly as deep.

    ``track`` is a first guess at each measurement's screen, or −1.
    """
    # Until the scatter is known, no measurement counts for more than a typical one.
    typical = np.median(problem.errors) if track.size else 0
    screen, sigma = track.clip(0), np.where(track < 0, np.inf, np.maximum(problem.errors, typical))
    count = int(screen.max(initial=0)) + 1
    if count == 1:
        starts = _starts(problem, rng)
        if problem.faint:
            starts = np.vstack([starts, seeds(problem, rng)])
    else:
        sizes = [problem.of_screen(track, index).model.size(0) for index in range(count)]
        problem = problem.of(sizes=tuple(sizes))
        starts = _joined_starts(problem, track, rng)
    problem = problem.of(screens=count)
    found = _minima(problem, screen, sigma, starts, rng, robust=True)
    fit = settled(ModelFit(problem, found[0], screen, track >= 0, np.zeros(count)), outlier_sigma)
    starts = np.vstack([fit.parameters, problem.model.mirrored(fit.parameters), found, starts])
    found = _minima(problem, fit.screen, fit.inflated_sigma, starts, rng)
    return replace(fit, parameters=found[0]).reassigned(outlier_sigma), found


def with_change(
    fit: ModelFit, screen: int, outlier_sigma: float, rng: np.random.Generator
) -> ModelFit | None:
    """Return the best fit in which a screen takes another velocity and angle from some date on."""
    problem, steady = fit.problem.of(changed=screen), fit.problem.model
    dates = np.unique(problem.data.mjd[fit.screen == screen])
    later = problem.model.names[len(steady.names) :]
    between = ((dates[1:] + dates[:-1]) / 2)[len(later) : -len(later)]
    if len(problem.data) < 2 * (problem.model.free + 1) or not between.size:
        return None
    start = np.append(fit.parameters, [steady.get(fit.parameters, n, screen) for n, _ in later])
    # What the steady screen takes for outliers may be the other side of the change.
    counted = fit.used | ((fit.screen == screen) & (steady.screens == 1))
    sigma = np.where(counted, np.hypot(problem.errors, fit.excess[fit.screen]), np.inf)

    def best_of(rows: np.ndarray, starts: np.ndarray, dates: np.ndarray) -> tuple[np.ndarray, int]:
        """Fit some rows from each start with its date of change. Return the best, and its index."""
        chosen = problem.only(rows)

        def pulls_of(part: slice) -> Pulls:
            dated = replace(chosen, change=dates[part, None, None])
            return dated.pulls(fit.screen[rows], sigma[rows], robust=True)

        found, chi2 = descend_in_blocks(pulls_of, starts, 12, rows.size)
        return found[chi2.argmin()], int(chi2.argmin())

    # After a large change, the steady fit may be near neither side.
    if steady.screens == 1 and fit.inflation > 1:
        starts = priors.starts(problem.model, problem.stated, 2 * _STARTS, rng)
        starts[::8] = start
        rows = rng.permutation(sigma.size)[:_THINNED]
        start = best_of(rows, starts, rng.choice(between, len(starts)))[0]
    while True:
        tried = np.unique(np.linspace(0, between.size - 1, _TRIED_CHANGES).round().astype(int))
        start, best = best_of(
            np.arange(sigma.size), np.tile(start, (tried.size, 1)), between[tried]
        )
        if tried.size == between.size:
            problem = replace(problem, change=between[best])
            return settled(ModelFit(problem, start, fit.screen, counted, fit.excess), outlier_sigma)
        between = between[tried[max(best - 1, 0)] : tried[min(best + 1, tried.size - 1)] + 1]


def with_terms(fit: ModelFit, terms: np.ndarray, outlier_sigma: float) -> ModelFit:
    """Return the fit to other motions, from the same minimum."""
    return settled(replace(fit, problem=replace(fit.problem, terms=terms)), outlier_sigma)


def first_angles(periods: dict[int, float], parameters: np.ndarray) -> dict[int, float]:
    """Return where to cut each angle's circle: in the widest gap between ``parameters``."""
    cuts = {}
    for index, period in periods.items():
        angles = np.sort(parameters[:, index] % period)
        # In a large sample, a few strays do not close a gap.
        stride = 1 + angles.size // 100
        gaps = (np.roll(angles, -stride) - angles - 1e-12) % period
        cuts[index] = float(angles[gaps.argmax()] + gaps.max() / 2)
    return cuts


def _starts(problem: CampaignProblem, rng: np.random.Generator) -> np.ndarray:
    """Return parameters of one screen from which to descend."""
    starts = priors.starts(problem.model, problem.stated, _STARTS, rng)
    if problem.others is not None:
        starts[:, : problem.model.shared_count] = problem.others.centre
    # Tilts are folded into 0 to 90°, which makes many more minima than random starts can cover.
    if problem.model.predicts_tilts and len(problem.data) > problem.model.free:
        measured = problem.of_one_track(np.arange(len(problem.data)))
        return np.vstack([likely_screens(measured, rng), starts])
    return starts


def settled(fit: ModelFit, outlier_sigma: float) -> ModelFit:
    """Find the outliers and the excess scatter and fit again, in turns."""
    for afresh in (True, False, False):
        fit = fit.reassigned(outlier_sigma, afresh)
        found = descend(fit.problem.pulls(fit.screen, fit.sigma), fit.parameters[None])[0]
        fit = replace(fit, parameters=found[0])
    return fit.reassigned(outlier_sigma)


def _minima(
    problem: CampaignProblem,
    screen: np.ndarray,
    sigma: np.ndarray,
    starts: np.ndarray,
    rng: np.random.Generator,
    robust: bool = False,
) -> np.ndarray:
    """Return the distinct minima that ``starts`` lead to, the deepest first."""
    rows, pulls = np.flatnonzero(np.isfinite(sigma)), problem.pulls(screen, sigma, robust)
    if rows.size > _THINNED:
        rows = rng.permutation(rows)[:_THINNED]
        few = problem.only(rows).pulls(screen[rows], sigma[rows], robust)
        found, chi2 = descend(few, starts)
        # Chance decides between the deeper ones on so few.
        kept = _distinct(problem, found, chi2, precision(few, found), _THINNED)
        starts = kept[: _MAX_MINIMA // 4]
    found, chi2 = descend(pulls, starts)
    return _distinct(problem, found, chi2, precision(pulls, found), _MAX_EXTRA_CHI2)


def _distinct(
    problem: CampaignProblem,
    found: np.ndarray,
    chi2: np.ndarray,
    precisions: np.ndarray,
    extra: float,
) -> np.ndarray:
    """Return the minima within ``extra`` of the best χ² that lie over 2σ from any deeper one."""
    model, kept = problem.model, list[int]()
    for index in np.argsort(chi2)[: np.sum(chi2 <= chi2.min() + extra)]:
        first = {i: found[index, i] - period / 2 for i, period in model.periods.items()}
        apart = model.wrapped(found[kept], first) - found[index]
        if np.all(np.sum(apart @ precisions[index] * apart, axis=1) > 4):
            kept.append(index)
    return found[kept[:_MAX_MINIMA]]


def _joined_starts(
    problem: CampaignProblem, track: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Fit each track alone, and put their screens before the orbit of one or another."""
    count, alone = track.max() + 1, []
    for number in range(count):
        rows = np.flatnonzero(track == number)
        one = problem.of_one_track(rows).of(sizes=(problem.model.size(number),))
        found = _minima(one, 0 * rows, one.errors, _starts(one, rng), rng, robust=True)
        found = np.stack([found, one.model.mirrored(found)], axis=1).reshape(-1, found.shape[1])
        alone.append(found[(rng.random(_STARTS // 2) ** 2 * len(found)).astype(int)])
    shared = problem.model.shared_count
    orbits = np.array(alone)[rng.integers(count, size=_STARTS // 2), np.arange(_STARTS // 2)]
    return np.hstack([orbits[:, :shared], *(found[:, shared:] for found in alone)])
