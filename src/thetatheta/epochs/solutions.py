"""From a posterior's samples to its separate solutions, and to what each of them constrains."""

from dataclasses import replace

import numpy as np

from thetatheta.core.screen_fit import Solution
from thetatheta.core.threads import map_blocks
from thetatheta.epochs.descent import descend, precision
from thetatheta.epochs.limits import limits
from thetatheta.epochs.model_fit import ModelFit
from thetatheta.epochs.models import CampaignModel, Values
from thetatheta.epochs.sampling import sample
from thetatheta.epochs.search import first_angles

_MAX_SOLUTIONS = 8
# Densities are evaluated in parts that stay in the cache.
_CACHED_VALUES = 2**19
# The share of the posterior that one solution must hold, and that all the listed ones must.
_LEAST_SHARE = 0.01
_LISTED_SHARE = 0.8
# Two groups are apart if their means differ by this many times the sum of their rms widths. The
# halves of a flat distribution reach √3.
_APART = 3.0
# A value is given if its error is below these: half of itself, 30°, or half of any screen's speed.
_MAX_SHARE = 0.5
_MAX_ANGLE = 30.0
_MAX_SPEED = 150.0
# As a share of the pulsar's distance. The prior alone gives 0.34.
_MAX_SIGHT = 0.28
# A value that keeps this share of its prior's width has two thirds of its weight from that.
_SHARE_OF_PRIOR = 0.8
_PLACES = ("screen_distance", "fractional_distance", "distance_from_pulsar")
_ANGLES = ("screen_angle", "inclination", "ascending_node")
_SPEEDS = tuple(f"screen_velocity{way}" for way in ("", "_across", "_east", "_north"))


def posterior(fit: ModelFit, minima: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return samples of the parameters, as [sample, parameter], from around all the ``minima``."""
    model = fit.problem.model
    first = first_angles(model.periods, minima)
    centres = model.wrapped(minima, first)

    def log_density(parameters: np.ndarray) -> np.ndarray:
        inside = np.all(model.wrapped(parameters, first) == parameters, axis=1)
        length = _CACHED_VALUES // fit.problem.mjd.size
        parts = map_blocks(lambda part: fit.log_density(parameters[part]), len(parameters), length)
        return np.where(inside, np.concatenate(parts), -np.inf)

    samples = sample(log_density, centres, precision(fit.pulls, centres), rng)
    return model.wrapped(samples, first_angles(model.periods, samples))


def solutions(
    fit: ModelFit, samples: np.ndarray, inclination: float | None
) -> list[list[Solution]]:
    """Return [screen][solution], the likeliest first. Of equals, the one nearer to
    ``inclination`` leads, or else the one with the least."""
    model = fit.problem.model
    groups = sorted(_separate(samples), key=len, reverse=True)[:_MAX_SOLUTIONS]
    found = [(_solution(fit, group, len(group) / len(samples)), group) for group in groups]
    listed = [(each, group) for each, group in found if each[0].has_distance]
    if sum(each[0].probability for each, _ in listed) < _LISTED_SHARE:
        listed = [(_solution(fit, samples, 1.0), samples)]
    fixed = [_with_limits(fit, each, group) for each, group in listed]

    def order(each: list[Solution]) -> tuple[bool, float]:
        """Put the likeliest solutions first, and of those the nearest to the timed inclination."""
        tilt = np.nan_to_num(each[0].values.get("inclination", [0])[0])
        # Sampling alone makes the shares of mirror solutions differ.
        behind = each[0].probability < fixed[0][0].probability / 2.5
        tilt = abs(tilt - (inclination or 0)) // 10
        return behind, 0 if behind else tilt

    ordered = sorted(fixed, key=order)
    return [[each[screen] for each in ordered] for screen in range(model.screens)]


def _separate(samples: np.ndarray) -> list[np.ndarray]:
    """Split the samples, again and again, where one parameter has two groups."""
    least, groups, queue = int(_LEAST_SHARE * len(samples)), [], [samples]
    while queue:
        group = queue.pop()
        ordered = np.sort(group - group.mean(axis=0), axis=0)
        counts = np.arange(1, len(group))[:, None]
        means, widths = [], []
        for side, way in [(ordered[:-1], 1), (ordered[:0:-1], -1)]:
            mean = np.cumsum(side, axis=0) / counts
            means.append(mean[::way])
            widths.append(np.sqrt(np.abs(np.cumsum(side**2, axis=0) / counts - mean**2))[::way])
        apart = ((means[1] - means[0]) / (widths[0] + widths[1] + 1e-12))[least:-least]
        # A thin tail is far from the bulk too, but not from its end.
        gaps = (ordered[2 * least + 1 :] - ordered[: -2 * least - 1]) / (
            means[1] - means[0] + 1e-12
        )[least:-least]
        apart = apart * (gaps > 0.4)
        if apart.max(initial=0) < _APART:
            groups.append(group)
            continue
        place, column = np.unravel_index(apart.argmax(), apart.shape)
        queue += np.split(group[np.argsort(group[:, column])], [place + least + 1])
    return groups


def _solution(fit: ModelFit, group: np.ndarray, share: float) -> list[Solution]:
    """Return one solution, as each screen has it."""
    model = fit.problem.model
    few = group[:: 1 + len(group) // 100]
    best = descend(fit.pulls, few[[fit.log_density(few).argmax()]])[0][0]
    # A screen's axis has no direction, so it is given by the end that points east.
    medians = np.median(group, axis=0)
    group = model.wrapped(group, {i: medians[i] % p - p / 2 for i, p in model.periods.items()})
    found = []
    for screen in range(model.screens):
        samples = model.physical(group, screen)
        values = _constrained(samples, replace(fit, parameters=best), screen)
        has_pulsar_distance = model.pulsar.distance is not None or "pulsar_distance" in values
        kept = {
            name: samples[name] for name in values if _has_meaning(name, model, has_pulsar_distance)
        }
        chi2 = fit.reduced_chi2(best, screen)
        priors = _only_priors(samples, replace(fit, parameters=best), screen)
        found.append(Solution(values, chi2, kept, best, share, only_priors=priors))
    return found


def _only_priors(samples: Values, fit: ModelFit, screen: int) -> frozenset[str]:
    """Return the parameters whose posterior is hardly narrower than the prior that was stated."""
    stated = fit.problem.stated
    found: set[str] = set()
    priors = {name: (samples[name], stated[name][1]) for name in stated.keys() & samples.keys()}
    if screen > 0:
        priors.pop("screen_angle", None)
    if "screen_velocity" in stated:
        priors |= {
            name: (samples[name], stated["screen_velocity"][1])
            for name in {*_SPEEDS} & samples.keys()
        }
        # With no bound on D_eff, only that prior can have placed the screen.
        if not _fixes_effective_distance(samples, fit, screen):
            found.update(_PLACES)
    if "sine_of_inclination" in stated:
        sine = np.sin(np.radians(samples["inclination"]))
        priors["inclination"] = sine, stated["sine_of_inclination"][1]
    for name, (draws, width) in priors.items():
        if _median_and_error(draws)[1] > _SHARE_OF_PRIOR * width:
            found.add(name)
    return frozenset(found)


def _median_and_error(draws: np.ndarray) -> tuple[float, float]:
    """Return the median, and half the central 68%."""
    low, middle, high = np.percentile(draws, [15.87, 50, 84.13])
    return float(middle), float(high - low) / 2


def _fixes_effective_distance(samples: Values, fit: ModelFit, screen: int) -> bool:
    median, error = _median_and_error(samples["effective_distance"])
    value, linear_error = fit.linear_error("effective_distance", screen)
    return bool(error < _MAX_SHARE * median and linear_error < value)


def _with_limits(fit: ModelFit, solution: list[Solution], group: np.ndarray) -> list[Solution]:
    return [
        replace(each, limits=limits(fit, screen, group, each.samples, each.values))
        for screen, each in enumerate(solution)
    ]


def _has_meaning(name: str, model: CampaignModel, has_pulsar_distance: bool) -> bool:
    """Return whether a parameter's samples say more than a stand-in for what is not known."""
    if name in _PLACES:
        return has_pulsar_distance
    if name in _SPEEDS:
        return has_pulsar_distance and model.pulsar.proper_motion is not None
    return not (name == "scintle_scale" and model.is_scale_free)


def _constrained(samples: Values, fit: ModelFit, screen: int) -> dict[str, tuple[float, float]]:
    """Return each median and half the central 68%, or NaN if that says little."""
    model = fit.problem.model
    pulsar, values, known = model.pulsar, {}, {}
    for name, draws in samples.items():
        values[name] = middle, error = _median_and_error(draws)
        known[name] = error < _largest_useful_error(name, middle)
    # An orbit that faces any way makes some distances likelier, but that is no measurement.
    for name in ("effective_distance", "pulsar_distance"):
        value, error = fit.linear_error(name, screen)
        known[name] &= error < value
    # A prior on the screen's velocity can place it, even where D_eff has no upper bound.
    if by_speed := "screen_velocity" in fit.problem.stated:
        known["screen_distance"] |= (
            values["screen_distance"][1] < _MAX_SIGHT * values["pulsar_distance"][0]
        )
    placed = known["effective_distance"] or (by_speed and known["screen_distance"])
    has_pulsar_distance = pulsar.distance is not None or known["pulsar_distance"]
    for name in values:
        known[name] &= _has_meaning(name, model, has_pulsar_distance)
        if name in (*_PLACES, *_SPEEDS, "screen_angle"):
            known[name] &= placed
        elif name in ("inclination", "ascending_node") and model.kind == "1d":
            known[name] &= placed and has_pulsar_distance
    if pulsar.distance is not None or not known["pulsar_distance"]:
        del values["pulsar_distance"]
    return {name: pair if known[name] else (np.nan, np.nan) for name, pair in values.items()}


def _largest_useful_error(name: str, value: float) -> float:
    """Return the error above which a parameter counts as not constrained."""
    if name in _ANGLES:
        return _MAX_ANGLE
    if name in _SPEEDS:
        return _MAX_SPEED
    return _MAX_SHARE * value
