"""What is known of screens and orbits before any epoch is fitted.

Unless stated, a screen lies anywhere on the line of sight, at any angle and with any ρ, and an
orbit faces any way. Each prior is a pull, whose square is −2 ln of its density.
"""

from collections.abc import Mapping, Sequence

import astropy.units as u
import numpy as np

from thetatheta.core.pulsar import Pulsar
from thetatheta.epochs.models import SHARED, CampaignModel

# Each is [value, error] in degrees or km/s, under the names of ``epochs.priors``.
Stated = Mapping[str, Sequence[float]]

# In km/s along one axis: a typical pulsar's speed, which no screen much exceeds.
_ANY_SPEED = 300.0
# The velocity of scintles is off its formula by about this in the logarithm, with Student's tails.
_SCALE_SPREAD = 0.2
_SCALE_FREEDOM = 4
# Timescales alone leave the scale free, to many times this in the logarithm.
_FREE_SCALE_SPREAD = 3.0
# An angle that timing gives with no error is all but held, in degrees.
_HELD = 0.1


def from_timing(pulsar: Pulsar, given: Stated) -> Stated:
    """Return the orientation of the orbit, as far as the ephemeris has it and none is ``given``."""
    orbit, stated = pulsar.orbit, {}
    if orbit is None:
        return {}
    for name, value, error in [
        ("inclination", orbit.inclination, orbit.inclination_err),
        ("ascending_node", orbit.node, orbit.node_err),
    ]:
        if value is not None and name not in given:
            stated[name] = value.to_value(u.deg), error or _HELD
    if orbit.sine is not None and "inclination" not in {**given, **stated}:
        stated["sine_of_inclination"] = orbit.sine, orbit.sine_err or np.radians(_HELD)
    return stated


def pulls(
    model: CampaignModel, stated: Stated, parameters: np.ndarray, vague: float = 1.0
) -> np.ndarray:
    """Return the pull of each prior, as [..., prior].

    Those that only stand for ignorance have the weight ``vague``.
    """
    found = [each(model, stated, parameters, vague) for each in (shared_pulls, screen_pulls)]
    return np.concatenate(found, axis=-1)


def shared_pulls(
    model: CampaignModel, stated: Stated, parameters: np.ndarray, vague: float = 1.0
) -> np.ndarray:
    """Return the `pulls` on what all screens share: the pulsar's distance, its orbit, the scale."""
    found = [parameters[..., 0] * (vague if model.pulsar.distance is None else 1)]
    if model.pulsar.orbit is not None:
        tilt = model.get(parameters, "tilt")
        found.append(vague * _flat_in_tanh(tilt))
        inclination = np.arccos(np.tanh(tilt))
        for name, value in [
            ("inclination", np.degrees(inclination)),
            ("sine_of_inclination", np.sin(inclination)),
            ("ascending_node", np.degrees(model.get(parameters, "node"))),
        ]:
            if name in stated:
                found.append(_around(value, stated[name], 360))
    if model.is_scale_free:
        found.append(vague * model.get(parameters, "scale") / _FREE_SCALE_SPREAD)
    elif model.of_scintles:
        scale = model.get(parameters, "scale") / _SCALE_SPREAD
        square = (_SCALE_FREEDOM + 1) * np.log1p(scale**2 / _SCALE_FREEDOM)
        found.append(np.copysign(np.sqrt(square), scale))
    return np.stack(found, axis=-1)


def screen_pulls(
    model: CampaignModel, stated: Stated, parameters: np.ndarray, vague: float = 1.0
) -> np.ndarray:
    """Return the `pulls` on the screens' own parameters."""
    found = []
    if "screen_angle" in stated and model.kind != "isotropic":
        angle = np.degrees(model.get(parameters, "angle", 0))
        found.append(_around(angle, stated["screen_angle"], 180))
    for part in range(model.screens):
        depth = model.get(parameters, "depth", part) - np.log(model.distance(parameters))
        found.append(vague * _flat_in_tanh(depth / 2))
        if model.kind == "anisotropic":
            found.append(vague * _flat_in_tanh(model.get(parameters, "roundness", part)))
        if model.has_shared_errors:
            found.append(model.get(parameters, "offset", part))
    weight = 1 if "screen_velocity" in stated else vague
    found += [weight * pull for pull, _ in _velocities(model, stated, parameters)]
    return np.stack(found, axis=-1)


def log_density(model: CampaignModel, stated: Stated, parameters: np.ndarray) -> np.ndarray:
    """Return ln of the priors' joint density, up to a constant."""
    # The velocities' priors have a width that depends on the other parameters.
    widths = sum(np.log(width) for _, width in _velocities(model, stated, parameters))
    return -np.sum(pulls(model, stated, parameters) ** 2, axis=-1) / 2 - widths


def starts(
    model: CampaignModel, stated: Stated, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Return parameters spread over all that could give velocities of the typical size."""
    drawn = {
        name: np.radians(rng.normal(mean, error, count)) for name, (mean, error) in stated.items()
    }
    columns = []
    for name, part in model.names:
        is_nearly_known = name in ("distance", "scale", "offset")
        column = rng.standard_normal(count) * (0.1 if is_nearly_known else 1)
        if name == "depth":
            # The Earth's 30 km/s make from a twentieth to twice the velocity.
            typical = model.typical * model.size(part)
            column = 2 * np.log(30 / typical * 10 ** rng.uniform(-0.3, 1.3, count))
            if model.pulsar.orbit is not None:
                # At d²/D_eff, the pulsar's orbit counts as much as the Earth's does at D_eff.
                mirrored = 2 * np.log(model.distance(np.zeros(1))) - column
                column = np.where(np.arange(count) % 2, mirrored, column)
        elif name in ("angle", "node"):
            column = rng.uniform(0, 2 * np.pi, count)
            own = {("node", SHARED): "ascending_node", ("angle", 0): "screen_angle"}.get(
                (name, part)
            )
            column = drawn.get(own or "", column)
        elif name == "tilt" and "inclination" in drawn:
            column = np.arctanh(0.9999 * np.cos(drawn["inclination"]))
        columns.append(column)
    found = np.transpose(columns)
    if model.is_scale_free:
        # The velocities' size says nothing of the distance, so any one is tried, with the scale
        # that keeps that size.
        depth, shift = model.index("depth", 0), rng.uniform(-3, 3, count)
        is_mirrored = (np.arange(count) % 2 == 1) & (model.pulsar.orbit is not None)
        found[:, depth] += shift
        found[:, model.index("scale")] = np.where(is_mirrored, -shift, shift) / 2
    return found


def _velocities(
    model: CampaignModel, stated: Stated, parameters: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each constant's pull, and its prior's width in its own units."""
    value, error = stated.get("screen_velocity", (0, _ANY_SPEED))
    if model.kind == "isotropic":
        value, error = 0, np.hypot(value, error)
    found = []
    for part in range(model.parts):
        effective = model.effective_distance(parameters, part)
        # An unknown proper motion passes for the screen's own.
        unknown = _ANY_SPEED * (model.pulsar.proper_motion is None)
        spread = np.hypot(error, unknown * effective / (effective + model.distance(parameters)))
        # A velocity is along the stated axis, or else along the end that points east.
        pointing = np.radians(stated.get("screen_angle", [90])[0] if part == 0 else 90)
        sign = np.where(np.cos(model.get(parameters, "angle", part) - pointing) < 0, -1, 1)
        means: dict[str, np.ndarray | float] = {"along": sign * value}
        if model.kind != "1d":
            means["across"] = 0
        for way, mean in means.items():
            velocity, slope = model.drift(parameters, part, way)
            found.append(((velocity - mean) / spread, spread / slope))
    return found


def _around(value: np.ndarray, prior: Sequence[float], period: float) -> np.ndarray:
    """Return the pull of a normal ``prior`` on an angle, measured the shorter way round."""
    return ((value - prior[0] + period / 2) % period - period / 2) / prior[1]


def _flat_in_tanh(value: np.ndarray) -> np.ndarray:
    """Return the pull of the prior under which tanh(value) is anywhere from −1 to 1."""
    log_cosh = np.log1p(2 * np.sinh(value.clip(-99, 99) / 2) ** 2)
    return np.copysign(2 * np.sqrt(log_cosh), value)
