"""The complex field behind a dynamic spectrum."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from thetatheta.core.display import Facts, draw
from thetatheta.core.geometry import Geometry
from thetatheta.core.result import Result, axis_in_words, in_words

if TYPE_CHECKING:
    from astropy.table import QTable


@dataclass(frozen=True, eq=False)
class ConjugateField:
    """The field's transform ``values[doppler, delay]``, in which each image is one peak.

    It is taken under a Hann taper, and an image peaks at its own amplitude. The Doppler rates hold
    at the ``frequency``.
    """

    values: np.ndarray = field(repr=False)
    doppler: u.Quantity = field(repr=False)
    delay: u.Quantity = field(repr=False)
    frequency: u.Quantity


@dataclass(frozen=True, eq=False, repr=False)
class Wavefield(Result):
    """The complex field E whose squared modulus models the flux, from `retrieve_wavefield`.

    Attributes
    ----------
    values : complex array, shape (time, frequency)
        Known up to one overall phase. Images at positive delay turn as exp(+2πi τ ν). That of a
        1-D screen is NaN where too little was measured.
    time, frequency : Quantity
        Those of the dynamic spectrum.
    conjugate : object with ``values``, ``doppler``, ``delay`` and ``frequency``
        The field against Doppler rate and delay, under a Hann taper. Each image peaks at its own
        amplitude. No flux shows where the origin is, so it is put at the main parabola's apex.
    images : astropy.table.QTable
        Each image's ``doppler`` and ``delay``, its ``amplitude`` in the root of the flux's unit,
        and its ``significance``, the brightest first. ``theta`` and ``gamma`` are the paper's:
        τ = η θ̃² and f_D = γ θ̃. ``parabola`` is its row of ``parabolas``, from 1, or 0 for none.
    parabolas : astropy.table.QTable
        Those that the images follow, the main one first: the curvature ``eta``, the apex's
        ``doppler`` and ``delay``, the number of ``images``, and their rms ``departure`` from it in
        resolution elements.
    unexplained : float
        The share of the variance of hidden samples that the field fails to predict.
    unexplained_by_fill, unexplained_noise : float
        The same for a plain filling of gaps, and roughly what the noise alone would leave.
    trusted : bool
        Whether the field does clearly better than that fill. If not, its images mean nothing.
    message : str
        Why it is not trusted, and any caveat.
    """

    values: np.ndarray
    time: u.Quantity
    frequency: u.Quantity
    conjugate: ConjugateField | None = None
    images: "QTable | None" = None
    parabolas: "QTable | None" = None
    unexplained: float = np.nan
    unexplained_by_fill: float = np.nan
    unexplained_noise: float = np.nan
    trusted: bool = False
    message: str = ""

    def plot(self, ax: Any = None, *, geometry: Geometry | None = None, **style: Any) -> Any:
        """Draw the conjugate field, in which each image is one point, or the images on the sky.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        geometry : Geometry, optional
            With it, the images are drawn on the sky. Each could lie on either side of the velocity,
            so both of those mirror solutions are shown.
        **style
            Such as ``cmap``, ``vmin``, ``color`` or ``figsize``; see the manual's page on figures.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self, ax, style, geometry=geometry)

    def _headline(self) -> str:
        trust = "trusted" if self.trusted else "not trusted"
        return f"{self.time.size} times × {self.frequency.size} channels, {trust}"

    def _facts(self) -> Facts:
        facts = [("times", axis_in_words(self.time)), ("channels", axis_in_words(self.frequency))]
        if np.isfinite(self.unexplained):
            others = f"the fill {self.unexplained_by_fill:.1%}, noise {self.unexplained_noise:.1%}"
            facts.append(("unexplained", f"{self.unexplained:.1%} of hidden samples; {others}"))
        if self.images is not None and self.parabolas is not None:
            strays = np.sum(self.images["parabola"] == 0)
            facts.append(("images", f"{len(self.images)}, of which {strays} are on no parabola"))
            for number, row in enumerate(self.parabolas, 1):
                departure = f"{row['images']} images, {row['departure']:.2f} elements off it"
                facts.append((f"parabola {number}", f"η = {in_words(row['eta'])}; {departure}"))
        return [*facts, ("message", self.message)]
