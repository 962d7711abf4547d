"""Scaled velocity against time, in parameters that the data constrain well, and their meaning.

Parameter arrays are [..., parameter]. The units are km/s, pc and degrees.
"""

from abc import ABC, abstractmethod

import astropy.units as u
import numpy as np

from thetatheta.core.errors import InputError
from thetatheta.core.motions import SPEED_PER_MOTION, Motions, orbit_on_sky
from thetatheta.core.pulsar import Pulsar

Values = dict[str, np.ndarray]


class ScreenModel(ABC):
    """The last parameter is the parallax's deviation from its measured value, in σ."""

    def __init__(self, pulsar: Pulsar) -> None:
        self.pulsar = pulsar

    @abstractmethod
    def predict(self, parameters: np.ndarray, moving: Motions) -> np.ndarray: ...

    @abstractmethod
    def scales(self, velocity: float, moving: Motions) -> np.ndarray:
        """Return each parameter's plausible size, for data of this typical scaled ``velocity``."""

    @abstractmethod
    def physical(self, parameters: np.ndarray) -> list[Values]:
        """Return the physical solutions that give the same curve."""

    def canonical(self, parameters: np.ndarray, like: np.ndarray) -> np.ndarray:
        """Return the equivalent parameters that are nearest to ``like``."""
        return parameters

    def distance(self, parameters: np.ndarray) -> np.ndarray:
        """Return the pulsar's distance, or NaN."""
        if self.pulsar.distance is None:
            return np.full(parameters.shape[:-1], np.nan)
        spread = float(self.pulsar.distance_err / self.pulsar.distance)
        return self.pulsar.distance.to_value(u.pc) / np.maximum(
            1 + spread * parameters[..., -1], 0.05
        )

    def _screen(self, effective: np.ndarray, distance: np.ndarray) -> Values:
        return {
            "screen_distance": effective * distance / (effective + distance),
            "effective_distance": effective,
        }

    def _drift(
        self, constant: np.ndarray, motion: np.ndarray, effective: np.ndarray, distance: np.ndarray
    ) -> np.ndarray:
        """Return the screen's velocity, from the constant part of V_eff / √D_eff."""
        return (SPEED_PER_MOTION * motion * effective - constant * np.sqrt(effective)) / (
            1 + effective / distance
        )

    @property
    def _motion(self) -> np.ndarray:
        motion = self.pulsar.proper_motion
        return np.full(2, np.nan) if motion is None else motion.to_value(u.mas / u.yr)


class LineScreen(ScreenModel):
    """A 1-D screen: the modulus of a linear sum of the Earth's velocity (east, north), a
    constant, and the two components of the orbital velocity."""

    def predict(self, parameters: np.ndarray, moving: Motions) -> np.ndarray:
        return np.abs(parameters[..., :-1] @ self._terms(moving))

    def scales(self, velocity: float, moving: Motions) -> np.ndarray:
        sizes = np.sqrt(np.mean(self._terms(moving) ** 2, axis=1))
        return np.append(velocity / np.maximum(sizes, 0.1), 1)

    def canonical(self, parameters: np.ndarray, like: np.ndarray) -> np.ndarray:
        flipped = parameters[..., :2] @ like[:2] < 0
        return parameters * np.where(flipped[..., None], np.append(-np.ones(like.size - 1), 1), 1)

    def physical(self, parameters: np.ndarray) -> list[Values]:
        east, north, constant, *orbit, _ = np.moveaxis(parameters, -1, 0)
        effective, distance = 1 / (east**2 + north**2), self.distance(parameters)
        angle = np.arctan2(east, north)
        motion = self._motion @ [np.sin(angle), np.cos(angle)]
        values = self._screen(effective, distance) | {
            "screen_angle": np.degrees(angle),
            "screen_velocity": self._drift(constant, motion, effective, distance),
        }
        if not orbit:
            return [values]
        # p = cos Δ / sin i and q = sin Δ / tan i, with Δ the screen's angle less the node's.
        p, q = np.array(orbit) * distance / np.sqrt(effective)
        total = 1 + p**2 + q**2
        sine_squared = 2 / (total + np.sqrt(np.maximum(total**2 - 4 * p**2, 0)))
        inclination = np.arcsin(np.sqrt(np.minimum(sine_squared, 1)))
        offset = np.copysign(np.arccos(np.clip(p * np.sin(inclination), -1, 1)), q)
        return [
            values | {"inclination": np.degrees(tilt), "ascending_node": np.degrees(angle - turn)}
            for tilt, turn in [(inclination, offset), (np.pi - inclination, -offset)]
        ]

    @staticmethod
    def _terms(moving: Motions) -> np.ndarray:
        orbit = [] if moving.orbit is None else list(moving.orbit)
        return np.array([*moving.earth, np.ones(moving.earth.shape[1]), *orbit])


class IsotropicScreen(ScreenModel):
    """|V_eff| / √D_eff. The parameters are 1/√D_eff, the constant part (east, north), and for a
    binary cot i and the node in radians."""

    def __init__(self, pulsar: Pulsar) -> None:
        if pulsar.orbit is not None and pulsar.distance is None:
            raise InputError("an isotropic fit to a binary needs the pulsar's distance.")
        super().__init__(pulsar)

    def predict(self, parameters: np.ndarray, moving: Motions) -> np.ndarray:
        scale, east, north, *orbit, _ = np.moveaxis(parameters, -1, 0)[..., None]
        scale = np.abs(scale)
        total = np.array([scale * moving.earth[0] + east, scale * moving.earth[1] + north])
        if moving.orbit is not None:
            on_sky = orbit_on_sky(moving.orbit, np.arctan2(1, orbit[0]), orbit[1])
            total += on_sky / (scale * self.distance(parameters)[..., None])
        return np.hypot(*total)

    def scales(self, velocity: float, moving: Motions) -> np.ndarray:
        return np.array(
            [velocity / 40, velocity, velocity, *([] if moving.orbit is None else [1, 3]), 1]
        )

    def canonical(self, parameters: np.ndarray, like: np.ndarray) -> np.ndarray:
        result = parameters.copy()
        result[..., 0] = np.abs(result[..., 0])
        if like.size > 4:
            result[..., 4] = like[4] + (result[..., 4] - like[4] + np.pi) % (2 * np.pi) - np.pi
        return result

    def physical(self, parameters: np.ndarray) -> list[Values]:
        scale, east, north, *orbit, _ = np.moveaxis(parameters, -1, 0)
        effective, distance = scale**-2.0, self.distance(parameters)
        values = self._screen(effective, distance)
        for name, constant, motion in zip(
            ("east", "north"), (east, north), self._motion, strict=True
        ):
            values[f"screen_velocity_{name}"] = self._drift(constant, motion, effective, distance)
        if orbit:
            values["inclination"] = np.degrees(np.arctan2(1, orbit[0]))
            values["ascending_node"] = np.degrees(orbit[1])
        return [values]


MODELS: dict[str, type[ScreenModel]] = {"1d": LineScreen, "isotropic": IsotropicScreen}
