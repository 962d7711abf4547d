"""Scaled velocities against the time of year and the orbital phase."""

from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np

from thetatheta.core.motions import Motions, motions
from thetatheta.core.pulsar import Pulsar
from thetatheta.epochs.models import ScreenModel

_YEAR = 365.2422
_NEW_YEAR_2000 = 51544.0


@dataclass(frozen=True, eq=False)
class Fold:
    """The model with one periodic term alone, and the data as that plus their residuals."""

    label: str
    phase: np.ndarray
    velocity: np.ndarray
    curve_phase: np.ndarray
    curve: np.ndarray


def fold(
    model: ScreenModel, parameters: np.ndarray, mjd: np.ndarray, residual: np.ndarray
) -> list[Fold]:
    pulsar, start = model.pulsar, float(np.median(mjd))
    terms = {"Day of the year": (_YEAR, _annual)}
    if pulsar.orbit is not None:
        terms["Orbital phase from the ascending node"] = (
            pulsar.orbit.period.to_value(u.day),
            _orbital,
        )
    folds = []
    for label, (period, alone) in terms.items():
        phase, moving = alone(pulsar, mjd)
        curve_phase, curve_moving = alone(pulsar, start + period * np.arange(400) / 400)
        order = np.argsort(curve_phase)
        velocity, curve = (model.predict(parameters, m) for m in (moving, curve_moving))
        folds.append(Fold(label, phase, velocity + residual, curve_phase[order], curve[order]))
    return folds


def _annual(pulsar: Pulsar, mjd: np.ndarray) -> tuple[np.ndarray, Motions]:
    moving = motions(pulsar, mjd)
    still = None if moving.orbit is None else 0 * moving.orbit
    return (mjd - _NEW_YEAR_2000) % _YEAR, replace(moving, orbit=still)


def _orbital(pulsar: Pulsar, mjd: np.ndarray) -> tuple[np.ndarray, Motions]:
    moving = motions(pulsar, mjd)
    return np.asarray(moving.phase), replace(moving, earth=0 * moving.earth)
