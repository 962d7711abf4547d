"""What the velocity model needs from a timing ephemeris."""

from dataclasses import dataclass

import astropy.units as u

from thetatheta.core.names import PULSAR_NAME, canonical_name


@dataclass(frozen=True)
class Orbit:
    """A Keplerian orbit. ``periastron`` is an MJD in TDB; ``axis`` is a sin i in light-seconds."""

    period: u.Quantity
    axis: u.Quantity
    periastron: float
    eccentricity: float
    omega: u.Quantity
    omega_rate: u.Quantity
    inclination: u.Quantity | None = None
    node: u.Quantity | None = None
    period_rate: float = 0.0
    # The errors of the two angles in degrees, and sin i, where timing gives no more than that.
    inclination_err: float = 0.0
    node_err: float = 0.0
    sine: float | None = None
    sine_err: float = 0.0


@dataclass(frozen=True)
class Pulsar:
    """Position and proper motion are in ICRS; ``proper_motion`` is (east, north) on the sky."""

    names: tuple[str, ...]
    ra: u.Quantity
    dec: u.Quantity
    proper_motion: u.Quantity | None
    distance: u.Quantity | None
    distance_err: u.Quantity
    orbit: Orbit | None
    # What was assumed or passed over in the ephemeris, in sentences.
    notes: tuple[str, ...] = ()

    def is_named(self, source: str) -> bool:
        return any(canonical_name(source) == canonical_name(name) for name in self.names)

    def may_be(self, source: str) -> bool:
        """Whether ``source`` could be another name of this pulsar, as a B name is of a J name."""
        match = PULSAR_NAME.search(canonical_name(source))
        if match is None:
            return True
        minutes = 60 * int(match[1]) + int(match[2]) - self.ra.to_value(u.hourangle) * 60
        return abs((minutes + 720) % 1440 - 720) < 8 and abs(int(match[3]) - self.dec.value) < 1.5
