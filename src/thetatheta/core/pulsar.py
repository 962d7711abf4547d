"""What the velocity model needs from a timing ephemeris."""

from dataclasses import dataclass

import astropy.units as u

from thetatheta.core.display import Facts, Printable
from thetatheta.core.names import PULSAR_NAME, canonical_name
from thetatheta.core.result import in_words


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


@dataclass(frozen=True, repr=False)
class Pulsar(Printable):
    """Where a pulsar is and how it moves, from `read_ephemeris`. What is unknown is None.

    Attributes
    ----------
    names : tuple of str
        Its J and B names, as far as the file gives them.
    ra, dec : Quantity
        Its position in ICRS.
    proper_motion : Quantity, optional
        (east, north) on the sky.
    distance, distance_err : Quantity, optional
        From the parallax.
    orbit : Orbit, optional
        The Keplerian orbit of a binary.
    notes : tuple of str
        What was assumed or passed over in the ephemeris.
    """

    names: tuple[str, ...]
    ra: u.Quantity
    dec: u.Quantity
    proper_motion: u.Quantity | None
    distance: u.Quantity | None
    distance_err: u.Quantity
    orbit: Orbit | None
    notes: tuple[str, ...] = ()

    def is_named(self, source: str) -> bool:
        """Return whether ``source`` is one of this pulsar's names, however it is spelled."""
        return any(canonical_name(source) == canonical_name(name) for name in self.names)

    def may_be(self, source: str) -> bool:
        """Return whether ``source`` could name this pulsar too, as its B name would.

        A name holds a rough position, which must be within 8 minutes of right ascension and 1.5°.
        """
        match = PULSAR_NAME.search(canonical_name(source))
        if match is None:
            return True
        minutes = 60 * int(match[1]) + int(match[2]) - self.ra.to_value(u.hourangle) * 60
        return abs((minutes + 720) % 1440 - 720) < 8 and abs(int(match[3]) - self.dec.value) < 1.5

    def _headline(self) -> str:
        return " = ".join(self.names) or "without a name"

    def _facts(self) -> Facts:
        facts = [("position", f"{self.ra.to_value(u.deg):.4f}°, {self.dec.to_value(u.deg):+.4f}°")]
        if self.proper_motion is not None:
            east, north = self.proper_motion.to_value(u.mas / u.yr)
            facts.append(("proper motion", f"{east:.4g} east and {north:.4g} north, in mas/yr"))
        if self.distance is not None:
            facts.append(("distance", in_words(self.distance, self.distance_err)))
        if self.orbit is not None:
            facts.append(("orbital period", in_words(self.orbit.period)))
        return [*facts, ("notes", " ".join(self.notes))]
