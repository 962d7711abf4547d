"""Fit a screen to scaled velocities: no starting values, every solution, and no false numbers."""

import astropy.units as u
import numpy as np

from thetatheta.core.motions import motions
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.screen_fit import ScreenSolutions, Solution
from thetatheta.core.settings import Epochs
from thetatheta.epochs.likelihood import Likelihood, Minimum
from thetatheta.epochs.models import MODELS, ScreenModel, Values
from thetatheta.spectra.missing import MAD_TO_SIGMA

_SPARE_EPOCHS = 3
# In less time the Earth's velocity turns too little, and any drift would pass for a screen.
_MIN_DAYS = 30
_MAX_EXTRA_CHI2 = 9.0
_MAX_MINIMA = 4
_MAX_DISTANCE_ERROR = 0.5
_MAX_ANGLE_ERROR = 30.0
_BAD_CHI2 = 4.0
_PERIODS = {"screen_angle": 360.0, "ascending_node": 360.0}


def fit_screen(
    pulsar: Pulsar, mjd: np.ndarray, velocity: np.ndarray, error: np.ndarray, settings: Epochs
) -> ScreenSolutions:
    """Fit ``velocity`` ± ``error``, in km/s/√pc. The same data always give the same result."""
    model = MODELS[settings.model](pulsar)
    size = model.scales(1.0, motions(pulsar, np.array([6e4]))).size
    blank = Solution(dict.fromkeys(model.physical(np.ones(size))[0], (np.nan, np.nan)))
    span = float(np.ptp(mjd)) if mjd.size else 0.0
    extent = f"{mjd.size} epoch{'s' * (mjd.size != 1)} over {span:.3g} days"
    if mjd.size < size - 1 + _SPARE_EPOCHS or span < _MIN_DAYS:
        message = (
            f"{extent} cannot fix the screen. That takes at least {size - 1 + _SPARE_EPOCHS} "
            "epochs, spread over months so that the Earth's velocity changes."
        )
        return ScreenSolutions(settings.model, [blank], np.zeros(mjd.size, bool), np.nan, message)

    rng = np.random.default_rng(0)
    likelihood = Likelihood(model, motions(pulsar, mjd), velocity, error)
    best, used, excess = _robust_start(likelihood, settings.outlier_sigma, rng)
    sigma = np.where(used, np.hypot(error, excess), np.inf)
    minima = likelihood.minima(sigma, rng, also=best.parameters)
    fitting = [minimum for minimum in minima if minimum.chi2 < minima[0].chi2 + _MAX_EXTRA_CHI2]

    solutions = []
    for minimum in fitting[:_MAX_MINIMA]:
        pulls = (likelihood.residuals(minimum.parameters) / error)[used]
        chi2 = float(np.sum(pulls**2) / max(used.sum() - size + 1, 1))
        samples = likelihood.sample(minimum, excess, used, rng)
        mirrors = [_solution(values, chi2, minimum) for values in model.physical(samples)]
        solutions += sorted(mirrors, key=lambda solution: _from_timing(solution, pulsar))
    message = _caveats(model, solutions, extent, int(np.sum(~used)), len(fitting) > _MAX_MINIMA)
    constrained = [one for one in solutions[1:] if np.isfinite(list(one.values.values())).any()]
    return ScreenSolutions(settings.model, [solutions[0], *constrained], ~used, excess, message)


def model_curve(pulsar: Pulsar, fit: ScreenSolutions, mjd: np.ndarray) -> np.ndarray:
    """Return the best solution's scaled velocities, or NaN if there is none."""
    if fit.best.parameters is None:
        return np.full(mjd.size, np.nan)
    return MODELS[fit.model](pulsar).predict(fit.best.parameters, motions(pulsar, mjd))


def _robust_start(
    likelihood: Likelihood, outlier_sigma: float | None, rng: np.random.Generator
) -> tuple[Minimum, np.ndarray, float]:
    """Return a minimum that outliers have not moved, the other epochs, and their excess scatter."""
    error = likelihood.error
    best = likelihood.minima(error, rng, robust=True)[0]
    # A robust fit passes through as many points as it has parameters, so those tell no scatter.
    spread = np.sort(np.abs(likelihood.residuals(best.parameters)))[best.parameters.size - 1 :]
    sigma = np.maximum(error, MAD_TO_SIGMA * np.median(spread))
    for _ in range(3):
        used = np.abs(likelihood.residuals(best.parameters)) < (outlier_sigma or np.inf) * sigma
        excess = likelihood.excess(best.parameters, used)
        sigma = np.hypot(error, excess)
        best = likelihood.descend(best.parameters, np.where(used, sigma, np.inf))
    return best, used, excess


def _solution(samples: Values, chi2: float, minimum: Minimum) -> Solution:
    samples = {name: _unwrapped(values, _PERIODS.get(name)) for name, values in samples.items()}
    # The screen's axis has no direction, so give the end that points east.
    if "screen_angle" in samples and np.median(samples["screen_angle"]) >= 180:
        samples["screen_angle"] = samples["screen_angle"] - 180
        samples["screen_velocity"] = -samples["screen_velocity"]
    values = {}
    for name, draws in samples.items():
        low, middle, high = np.percentile(draws, [15.87, 50, 84.13])
        values[name] = (float(middle), float(high - low) / 2)
    # Every other parameter is measured in units that the annual variation sets.
    annual = values["effective_distance"][1] < _MAX_DISTANCE_ERROR * values["effective_distance"][0]
    for name in values:
        is_angle = name in (*_PERIODS, "inclination")
        if not annual or (is_angle and not values[name][1] < _MAX_ANGLE_ERROR):
            values[name] = (np.nan, np.nan)
    kept = {name: draws for name, draws in samples.items() if np.isfinite(values[name][0])}
    return Solution(values, chi2, kept, minimum.parameters)


def _unwrapped(angles: np.ndarray, period: float | None) -> np.ndarray:
    """Gather angles around their circular mean, with their median in [0, period)."""
    if period is None:
        return angles
    centre = np.angle(np.mean(np.exp(2j * np.pi * angles / period))) * period / (2 * np.pi)
    gathered = centre + (angles - centre + period / 2) % period - period / 2
    return gathered - period * np.floor(np.median(gathered) / period)


def _from_timing(solution: Solution, pulsar: Pulsar) -> float:
    """Return how far the inclination is from KIN, which orders two mirror solutions."""
    if pulsar.orbit is None or pulsar.orbit.inclination is None:
        return 0.0
    return abs(solution.values["inclination"][0] - pulsar.orbit.inclination.to_value(u.deg))


def _caveats(
    model: ScreenModel, solutions: list[Solution], extent: str, outliers: int, more: bool
) -> str:
    best, pulsar = solutions[0], model.pulsar
    unknown = [name for name, (value, _) in best.values.items() if np.isnan(value)]
    notes = list(pulsar.notes)
    if "effective_distance" in unknown:
        notes.append(f"{extent} cannot fix the screen: the annual variation is not measured.")
    elif pulsar.distance is None:
        notes.append("The pulsar's distance is unknown; give a significant PX, or a distance.")
    elif unknown:
        lacking = " The ephemeris has no proper motion." * (
            pulsar.proper_motion is None and not pulsar.notes
        )
        notes.append(f"Not constrained: {', '.join(unknown)}.{lacking}")
    if (
        pulsar.distance is not None
        and pulsar.distance_err == 0
        and "effective_distance" not in unknown
    ):
        notes.append("The pulsar's distance has no error, and is held fixed.")
    if best.reduced_chi2 > _BAD_CHI2:
        notes.append(
            "The model fits poorly; the errors allow for the scatter but not for its cause."
        )
    if outliers:
        notes.append(f"Epochs flagged as outliers and left out: {outliers}.")
    if more:
        notes.append("Further solutions fit too.")
    return " ".join(notes)
