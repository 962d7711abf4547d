"""What many observations of one pulsar say of its scaled velocity, in km/s/√pc."""

from dataclasses import dataclass, field, replace

import numpy as np

from thetatheta.core.shapes import Shapes

# The share of faint epochs whose curve is taken to mislead, as interference can make it.
_MISLEADING = 0.1
# The screens that show only one of an arc's two velocities.
PREDICTED_KINDS = {"1d": "axis", "isotropic": "edge"}


@dataclass(frozen=True, eq=False)
class Slownesses:
    """What the lags between telescopes say of each arc's pattern, or NaN if it has none.

    The slowness is the lag per km of baseline. Its ``value`` and ``error`` are [row, 2], along two
    ``direction``s in radians east of north, whose errors are independent. It is that at the Earth's
    centre, so ``rotation`` has the arc's own telescope's velocity, as [row, (east, north)] in km/s.
    """

    value: np.ndarray
    error: np.ndarray
    direction: np.ndarray
    rotation: np.ndarray

    @classmethod
    def unknown(cls, count: int) -> "Slownesses":
        return cls(*np.full((4, count, 2), np.nan))

    def __getitem__(self, rows: np.ndarray) -> "Slownesses":
        return replace(self, **{name: values[rows] for name, values in vars(self).items()})

    @property
    def are_measured(self) -> np.ndarray:
        return np.isfinite(self.value[:, 0])


@dataclass(frozen=True, eq=False)
class Measurements:
    """Velocities of arcs or of scintles, in any order. An observation may have several arcs.

    ``observation`` names those of one observation alike, and ``preferred`` marks those that their
    table puts on the main track. ``shapes`` has what else is known of each arc's screen. Arcs with
    the same ``label`` are known to be of one screen, and those with "" may be of any. ``shared`` is
    the error that neighbouring observations have in common, as a share of the velocity. ``place``
    is [row, xyz]: each telescope's in m, or zeros if it is unknown.
    """

    mjd: np.ndarray
    velocity: np.ndarray
    error: np.ndarray
    observation: np.ndarray
    preferred: np.ndarray
    shapes: Shapes
    label: np.ndarray
    shared: np.ndarray
    place: np.ndarray
    slowness: Slownesses

    @classmethod
    def of(cls, mjd: np.ndarray, velocity: np.ndarray, error: np.ndarray) -> "Measurements":
        """Take measurements of the same date as one observation."""
        preferred, label = np.zeros(mjd.size, bool), np.full(mjd.size, "")
        shapes, shared = Shapes.unknown(mjd.size), np.zeros(mjd.size)
        place, slowness = np.zeros((mjd.size, 3)), Slownesses.unknown(mjd.size)
        return cls(mjd, velocity, error, mjd, preferred, shapes, label, shared, place, slowness)

    def __len__(self) -> int:
        return self.mjd.size

    def __getitem__(self, rows: np.ndarray) -> "Measurements":
        return replace(self, **{name: values[rows] for name, values in vars(self).items()})

    def preferring(self, kind: str) -> "Measurements":
        """Return these with the velocity of one ``kind``, wherever that is known."""
        shapes = self.shapes
        velocity, error = getattr(shapes, kind), getattr(shapes, f"{kind}_err")
        swap = (shapes.kind != kind) & np.isfinite(velocity + error)
        correlation = np.where(swap, np.nan, shapes.correlation)
        return replace(
            self,
            velocity=np.where(swap, velocity, self.velocity),
            error=np.where(swap, error, self.error),
            shapes=replace(shapes, kind=np.where(swap, kind, shapes.kind), correlation=correlation),
        )

    def for_model(self, model: str) -> "Measurements":
        """Return the velocities that a kind of screen predicts, as far as they are known."""
        return self.preferring(PREDICTED_KINDS[model]) if model in PREDICTED_KINDS else self

    @property
    def typical_velocity(self) -> float:
        """The median velocity. The errors count towards it, so that it is never 0."""
        return float(np.median(np.hypot(self.velocity, self.error)))

    @property
    def most_at_once(self) -> int:
        """The largest number of arcs in one observation."""
        return int(np.unique(self.observation, return_counts=True)[1].max(initial=0))


@dataclass(frozen=True, eq=False)
class FaintEpoch:
    """An observation with no sure arc, as the likelihood of each velocity.

    ``log_odds`` is ln L at each ascending ``log_velocity``, less that of a velocity drawn at
    random. If it ``has_arc``, whose η is unsure, then ``kind`` is as in `Shapes`.
    """

    mjd: float
    log_velocity: np.ndarray
    log_odds: np.ndarray
    kind: str = ""
    has_arc: bool = False

    @classmethod
    def of(
        cls,
        mjd: float,
        velocity: np.ndarray,
        log_likelihood: np.ndarray,
        kind: str = "",
        has_arc: bool = False,
    ) -> "FaintEpoch":
        """Return the epoch for ln L at some velocities, allowing that it may mislead."""
        order = np.argsort(velocity)
        place, likelihood = np.log(velocity[order]), np.exp(log_likelihood - log_likelihood.max())
        mean = np.average(likelihood[order], weights=np.gradient(place))
        log_odds = np.log((1 - _MISLEADING) * likelihood[order] / mean + _MISLEADING)
        return cls(mjd, place, log_odds, kind, has_arc)


@dataclass(frozen=True, eq=False)
class EpochProfile:
    """How significant a ridge one observation has at each ascending ``velocity``."""

    mjd: float
    velocity: np.ndarray
    significance: np.ndarray


@dataclass(frozen=True, eq=False)
class EpochPower:
    """One observation's power in dB above the noise, on the parabola of each ``velocity``.

    It is the mean of the two arms, and the velocities ascend.
    """

    mjd: float
    velocity: np.ndarray
    decibels: np.ndarray


def _none() -> Measurements:
    return Measurements.of(*np.zeros((3, 0)))


@dataclass(frozen=True, eq=False)
class Campaign:
    """All that was measured of one pulsar.

    ``notes`` are sentences on what was assumed or passed over in reading it. Scintles of
    ``timescales_alone`` give the velocity only up to an unknown factor.
    """

    arcs: Measurements = field(default_factory=_none)
    scintles: Measurements = field(default_factory=_none)
    faint: tuple[FaintEpoch, ...] = ()
    notes: tuple[str, ...] = ()
    simulated: bool = False
    timescales_alone: bool = False

    def between(self, first: float, last: float) -> "Campaign":
        """Return the epochs from the MJD ``first`` to ``last``, with a note on the others."""
        arcs, scintles = (
            each[(each.mjd >= first) & (each.mjd <= last)] for each in (self.arcs, self.scintles)
        )
        kept = replace(
            self,
            arcs=arcs,
            scintles=scintles,
            faint=tuple(epoch for epoch in self.faint if first <= epoch.mjd <= last),
        )
        if outside := self._dates.size - kept._dates.size:
            note = f"Dates outside epochs.mjd_min and mjd_max, which are not fitted: {outside}."
            return replace(kept, notes=(*self.notes, note))
        return kept

    @property
    def _dates(self) -> np.ndarray:
        return np.unique([*self.arcs.mjd, *self.scintles.mjd, *(each.mjd for each in self.faint)])
