"""What went into a simulated observation."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np

from thetatheta.core.display import Facts, Printable
from thetatheta.core.result import in_words

KOLMOGOROV_INDEX = 11 / 3


@dataclass(frozen=True, repr=False)
class SimulatedScreen(Printable):
    """One screen of a simulated observation: turbulent plasma, or a set of discrete images.

    Attributes
    ----------
    eta_edge : Quantity
        The curvature that the whole velocity gives, at the middle of the band.
    axial_ratio : float
        The image's long axis over its short one: 1 if it is round, and infinite if it is 1-D.
    tilt : Quantity
        The angle between that axis and the velocity.
    strength : float
        For turbulence, the Born variance: the variance of the flux over its squared mean, as long
        as that is well below 1. For discrete images, their share of the power.
    spectral_index : float
        That of the turbulence.
    offset : float
        How far a phase gradient moves the image, as a share of the angle whose delay is the
        largest that the channels can show.
    offset_direction : float
        Where it moves it, in degrees from the velocity.
    images : int
        The number of discrete images, or 0 for turbulence.
    bend : float
        The most that a discrete image's phase bends across the band, in radians.
    """

    eta_edge: u.Quantity
    axial_ratio: float
    tilt: u.Quantity
    strength: float
    spectral_index: float = KOLMOGOROV_INDEX
    offset: float = 0.0
    offset_direction: float = 0.0
    images: int = 0
    bend: float = 0.0

    @property
    def eta_axis(self) -> u.Quantity:
        """The curvature that the velocity along the image's long axis gives."""
        return self.eta_edge / np.cos(self.tilt) ** 2

    @property
    def eta(self) -> u.Quantity:
        """The curvature of the arc's outline: ``eta_axis`` if it is 1-D, and else ``eta_edge``."""
        return self.eta_axis if np.isinf(self.axial_ratio) else self.eta_edge

    def _headline(self) -> str:
        shape = "1-D" if np.isinf(self.axial_ratio) else f"axial ratio {self.axial_ratio:.3g}"
        nature = f"{self.images} images" if self.images else "turbulence"
        line = f"η = {in_words(self.eta)}: {nature}, {shape}"
        if 1 < self.axial_ratio < np.inf and self.tilt > 0:
            line += f", with the η of its axis at {in_words(self.eta_axis)}"
        return line

    def _facts(self) -> Facts:
        return [
            ("η of the edge", in_words(self.eta_edge)),
            ("η of the axis", in_words(self.eta_axis)),
            ("tilt", in_words(self.tilt)),
            ("strength", f"{self.strength:.3g}"),
        ]


@dataclass(frozen=True, repr=False)
class Truth(Printable):
    """The ``truth`` of an observation from `simulate_observation`.

    Attributes
    ----------
    screens : tuple of SimulatedScreen
    frequency : Quantity
        The middle of the simulated band, at which their curvatures hold. Cleaning may trim the
        band, so scale a measured η to this frequency before you compare.
    """

    screens: tuple[SimulatedScreen, ...]
    frequency: u.Quantity

    @property
    def eta(self) -> u.Quantity:
        """The first screen's ``eta``."""
        return self.screens[0].eta

    def _headline(self) -> str:
        etas = ", ".join(in_words(screen.eta) for screen in self.screens)
        return f"η = {etas} at {self.frequency:g}"

    def _facts(self) -> Facts:
        numbered = enumerate(self.screens, 1)
        return [(f"screen {number}", screen._headline()) for number, screen in numbered]
