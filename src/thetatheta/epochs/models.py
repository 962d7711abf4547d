"""Screens before one pulsar: their parameters, and the scaled velocities that they predict.

With a = 1/√D_eff, the scaled velocity is the vector W = a V_earth + V_orbit / (a d) + a constant.
A screen shows √(W∥² + ρ² W⊥²) of it, along and across its axis. The inverse axial ratio ρ is 0 for
a 1-D screen and 1 for an isotropic one. That is all that one curvature of unknown kind can say. An
arc that is known to be an edge shows |W| instead, and one known to be an axis shows |W∥|.

Parameter arrays are [..., parameter], all of order 1.
"""

from dataclasses import dataclass
from functools import cached_property

import astropy.units as u
import numpy as np

from thetatheta.core.motions import SPEED_PER_MOTION, Motions
from thetatheta.core.pulsar import Pulsar

Values = dict[str, np.ndarray]
# "edge", "axis" or "" for unknown: one for all epochs, or one for each.
Kinds = str | np.ndarray

# A screen's own parameters: ln D_eff in pc, its axis in radians, the constant along and across it
# in units of its typical velocity, and artanh(2ρ − 1).
OWN = {
    "1d": ("depth", "angle", "along"),
    "isotropic": ("depth", "along", "across"),
    "anisotropic": ("depth", "angle", "along", "across", "roundness"),
}
CHANGEABLE = ("angle", "along", "across")
# The owner of a parameter that belongs to no one screen.
SHARED = -1
# The distance of a pulsar that has no measured one, in pc, and its spread in the logarithm.
_ANY_DISTANCE = 1000.0
_ANY_DISTANCE_SPREAD = 1.5


@dataclass(frozen=True, eq=False)
class CampaignModel:
    """A number of ``screens`` of one ``kind``, in front of one pulsar.

    Each screen is one "part" of the model. The screen numbered ``changed``, if any, takes another
    angle and velocity at some date, and those make a further part.

    All share the pulsar's "distance" in σ from the measured one, a binary's "tilt", which is
    artanh cos i, and its "node", and for scintles the logarithm of a "scale" on all velocities.
    ``earth`` is the Earth's mean velocity, which counts towards the constant. ``of_shapes`` says
    that the arcs are of known kinds, so that W⊥ shows in full. ``is_scale_free`` says that nothing
    is known of the scale. ``sizes`` are the screens' own typical velocities, in units of the
    ``typical`` one of all, where they are known. If it ``has_shared_errors``, each screen also has
    an "offset": how many σ of that error all its arcs are off by.
    """

    kind: str
    pulsar: Pulsar
    earth: np.ndarray
    typical: float
    of_scintles: bool = False
    screens: int = 1
    changed: int | None = None
    of_shapes: bool = False
    is_scale_free: bool = False
    sizes: tuple[float, ...] = ()
    has_shared_errors: bool = False

    @property
    def predicts_tilts(self) -> bool:
        return self.of_shapes and self.kind == "anisotropic"

    @cached_property
    def names(self) -> list[tuple[str, int]]:
        """Each parameter's name and its part. The shared ones come first."""
        shared = ["distance"]
        if self.pulsar.orbit is not None:
            shared += ["tilt", "node"]
        if self.of_scintles:
            shared.append("scale")
        names = [(name, SHARED) for name in shared]
        own = (*OWN[self.kind], "offset") if self.has_shared_errors else OWN[self.kind]
        names += [(name, part) for part in range(self.screens) for name in own]
        if self.changed is not None:
            names += [(name, self.screens) for name in OWN[self.kind] if name in CHANGEABLE]
        return names

    @cached_property
    def free(self) -> int:
        """The number of parameters that the epochs must fix. Priors hold the others."""
        return sum(name not in ("distance", "offset") for name, _ in self.names)

    @cached_property
    def shared_count(self) -> int:
        return sum(part == SHARED for _, part in self.names)

    @property
    def parts(self) -> int:
        return self.screens + (self.changed is not None)

    def index(self, name: str, part: int = SHARED) -> int | None:
        """Return a parameter's place in the arrays, or None if this model has no such."""
        owners = [part, SHARED]
        if part == self.screens and self.changed is not None:
            # What does not change stays as it was before.
            owners.append(self.changed)
        for owner in owners:
            if (name, owner) in self.names:
                return self.names.index((name, owner))
        return None

    def get(self, parameters: np.ndarray, name: str, part: int = SHARED) -> np.ndarray:
        """Return one parameter, or 0 if this model has no such."""
        index = self.index(name, part)
        return np.zeros(parameters.shape[:-1]) if index is None else parameters[..., index]

    def size(self, part: int) -> float:
        """Return a screen's own typical velocity, in units of the ``typical`` one of all."""
        if not self.sizes:
            return 1.0
        is_later = part == self.screens and self.changed is not None
        return self.sizes[(self.changed or 0) if is_later else part]

    def terms(self, moving: Motions) -> np.ndarray:
        """Return [term, epoch]: the motions in which each component of W is linear."""
        earth = moving.earth - self.earth[:, None]
        orbit = 0 * earth if moving.orbit is None else moving.orbit
        return np.array([*earth, np.full(earth.shape[1], self.typical), *orbit])

    def predict(
        self, parameters: np.ndarray, terms: np.ndarray, part: int = 0, kinds: Kinds = ""
    ) -> np.ndarray:
        """Return the velocity that an arc shows at each epoch, given the arcs' ``kinds``."""
        along = self._coefficients(parameters, part, "along") @ terms
        if self.kind == "1d":
            return np.abs(along)
        across = self._coefficients(parameters, part, "across") @ terms
        if self.predicts_tilts:
            across = across * self._share_across(parameters, part, kinds)
        return np.sqrt(along**2 + across**2)

    def predict_slowness(
        self,
        parameters: np.ndarray,
        terms: np.ndarray,
        part: int,
        kinds: Kinds,
        direction: np.ndarray,
    ) -> np.ndarray:
        """Return the slowness in s/km of each arc's pattern, along a ``direction`` in radians.

        As a vector it is (W∥, ρ² W⊥) / (W∥² + ρ² W⊥²) / √D_eff. That is 1 / V∥ along the axis of a
        1-D screen, and 1 / V along the velocity for an edge.
        """
        along, across = (
            self._coefficients(parameters, part, way) @ terms for way in ("along", "across")
        )
        share = self._share_across(parameters, part, kinds)
        if self.predicts_tilts:
            across = across * share
        turn = direction - self.get(parameters, "angle", part)[..., None]
        root = np.sqrt(self.effective_distance(parameters, part))[..., None]
        component = along * np.cos(turn) + share * across * np.sin(turn)
        return component / (along**2 + across**2) / root

    def predict_tilt(self, parameters: np.ndarray, terms: np.ndarray, part: int = 0) -> np.ndarray:
        """Return the angle between a screen's axis and its velocity, from 0 to 90 degrees."""
        along, across = (
            np.abs(self._coefficients(parameters, part, way) @ terms) for way in ("along", "across")
        )
        return np.degrees(np.arctan2(across, along))

    def distance(self, parameters: np.ndarray) -> np.ndarray:
        """Return the pulsar's distance in pc."""
        deviation = parameters[..., 0]
        if self._measured is None:
            return _ANY_DISTANCE * np.exp(_ANY_DISTANCE_SPREAD * deviation.clip(-9, 9))
        distance, spread = self._measured
        return distance / np.maximum(1 + spread * deviation, 0.05)

    def effective_distance(self, parameters: np.ndarray, part: int) -> np.ndarray:
        """Return a screen's D_eff in pc."""
        return np.exp(self.get(parameters, "depth", part).clip(-30, 30))

    def roundness(self, parameters: np.ndarray, part: int) -> np.ndarray:
        """Return a screen's inverse axial ratio ρ."""
        if self.kind != "anisotropic":
            return np.full(parameters.shape[:-1], float(self.kind == "isotropic"))
        return 1 / (1 + np.exp(-2 * self.get(parameters, "roundness", part).clip(-9, 9)))

    def drift(self, parameters: np.ndarray, part: int, way: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the screen's velocity "along" or "across" its axis in km/s, and by how much it
        changes with the constant."""
        effective = self.effective_distance(parameters, part)
        angle, gain = self._axis(parameters, part, way)
        east, north = (
            earth + SPEED_PER_MOTION * motion * effective
            for earth, motion in zip(self.earth, self._motion, strict=True)
        )
        lever = 1 + effective / self.distance(parameters)
        slope = self.typical * self.size(part) * np.sqrt(effective) / gain / lever
        steady = (east * np.sin(angle) + north * np.cos(angle)) / lever
        return steady - slope * self.get(parameters, way, part), slope

    def physical(self, parameters: np.ndarray, part: int) -> Values:
        """Return a screen's values in km/s, pc and degrees, under their public names."""
        effective, distance = self.effective_distance(parameters, part), self.distance(parameters)
        values = {
            "screen_distance": effective * distance / (effective + distance),
            "effective_distance": effective,
            "fractional_distance": distance / (effective + distance),
            "distance_from_pulsar": distance**2 / (effective + distance),
        }
        along = self.drift(parameters, part, "along")[0]
        across = self.drift(parameters, part, "across")[0] if self.kind != "1d" else along
        if self.kind == "isotropic":
            values |= {"screen_velocity_east": across, "screen_velocity_north": along}
        else:
            angle = np.degrees(self.get(parameters, "angle", part))
            values |= {"screen_angle": angle, "screen_velocity": along}
        if self.kind == "anisotropic":
            values["screen_velocity_across"] = across
            values["axial_ratio"] = 1 / self.roundness(parameters, part)
        if self.pulsar.orbit is not None:
            values["inclination"] = np.degrees(np.arccos(np.tanh(self.get(parameters, "tilt"))))
            values["ascending_node"] = np.degrees(self.get(parameters, "node"))
        if self.of_scintles:
            values["scintle_scale"] = np.exp(self.get(parameters, "scale"))
        return values | {"pulsar_distance": distance}

    def mirrored(self, parameters: np.ndarray) -> np.ndarray:
        """Reflect the orbit in the first screen's axis, which a 1-D screen cannot notice."""
        mirror, node = parameters.copy(), self.index("node")
        if node is not None:
            mirror[..., self.index("tilt")] *= -1
            mirror[..., node] = 2 * self.get(parameters, "angle", 0) - parameters[..., node]
        return mirror

    @property
    def periods(self) -> dict[int, float]:
        """The period of each angle among the parameters, by its index."""
        periods = {"angle": np.pi, "node": 2 * np.pi}
        return {i: periods[name] for i, (name, _) in enumerate(self.names) if name in periods}

    def wrapped(self, parameters: np.ndarray, first: dict[int, float]) -> np.ndarray:
        """Return the same screens, with each angle within one period from its ``first`` value."""
        result = parameters.copy()
        for index, period in self.periods.items():
            turns = np.floor((parameters[..., index] - first[index]) / period)
            result[..., index] -= turns * period
            name, part = self.names[index]
            if name != "angle":
                continue
            # Half a turn reverses the axis, and with it the velocities' signs.
            for way in ("along", "across"):
                if (constant := self.index(way, part)) is not None:
                    result[..., constant] *= 1 - 2 * (turns % 2)
        return result

    def _share_across(self, parameters: np.ndarray, part: int, kinds: Kinds) -> np.ndarray:
        """Return how much of W⊥ each arc shows: all for an edge, none for an axis, or else ρ."""
        roundness = self.roundness(parameters, part)[..., None]
        if not self.predicts_tilts:
            return roundness
        return np.where(kinds == "", roundness, kinds == "edge")

    def _coefficients(self, parameters: np.ndarray, part: int, way: str) -> np.ndarray:
        """Return the factors on the `terms` that give W "along" or "across" a screen's axis."""
        root = np.sqrt(self.effective_distance(parameters, part))
        angle, gain = self._axis(parameters, part, way)
        earth, orbit = gain / root, gain * root / self.distance(parameters)
        tilt = self.get(parameters, "tilt").clip(-9, 9)
        turn = angle - self.get(parameters, "node")
        # cosh and sinh of the tilt are 1/sin i and cot i.
        return np.stack(
            [
                earth * np.sin(angle),
                earth * np.cos(angle),
                self.get(parameters, way, part) * self.size(part),
                orbit * np.cosh(tilt) * np.cos(turn),
                orbit * np.sinh(tilt) * np.sin(turn),
            ],
            axis=-1,
        )

    def _axis(self, parameters: np.ndarray, part: int, way: str) -> tuple[np.ndarray, np.ndarray]:
        """Return a direction east of north, and the factor with which W counts along it."""
        angle, roundness = self.get(parameters, "angle", part), self.roundness(parameters, part)
        gain = np.exp(self.get(parameters, "scale").clip(-9, 9))
        if self.of_scintles:
            # A thinner image has fewer long delays, and so scintles of a greater bandwidth: by the
            # x at which (1 + x²)(1 + ρ⁴x²) = 4.
            total = 1 + roundness**4
            gain = gain * (6 / (total + np.sqrt(total**2 + 12 * roundness**4))) ** 0.25
        if way == "along":
            return angle, gain
        return angle + np.pi / 2, gain if self.predicts_tilts else gain * roundness

    @cached_property
    def _measured(self) -> tuple[float, float] | None:
        """The pulsar's measured distance in pc, and its relative error."""
        distance = self.pulsar.distance
        if distance is None:
            return None
        return distance.to_value(u.pc), float(self.pulsar.distance_err / distance)

    @cached_property
    def _motion(self) -> np.ndarray:
        motion = self.pulsar.proper_motion
        return np.zeros(2) if motion is None else motion.to_value(u.mas / u.yr)
