"""One observation's curvature: its arcs, and what each method made of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from thetatheta.core.budget import Budget, budget_of, errors_of
from thetatheta.core.display import Facts, Printable, draw
from thetatheta.core.errors import InputError
from thetatheta.core.explanation import FittedPlane, ModelRow, imposed_in_words, models_table
from thetatheta.core.result import Result, in_words

if TYPE_CHECKING:
    from astropy.table import Table

# An arc whose η is uncertain by more than this share may be one of several that fit.
UNSURE = 0.1
# The axial ratio that stands for a 1-D screen.
ONE_DIMENSIONAL = 100
# The parts of a fit's message that begin like these cast no doubt on its η.
CREST = "the crest, which the literature quotes"
FURTHER_ARC = "a further arc"


def _no_curvature() -> u.Quantity:
    return np.nan * u.s**3


def _no_angle() -> u.Quantity:
    return np.nan * u.deg


@dataclass(frozen=True, eq=False)
class SearchCurve:
    """A score at each trial curvature."""

    eta: u.Quantity
    score: np.ndarray


@dataclass(frozen=True, eq=False)
class ArcProfile:
    """The power along parabolas in units of the noise, and the likelihood's model of it.

    ``place`` is f_D/√τ, measured from the main arc's apex, so that arc lies at ±1/√η.
    """

    place: u.Quantity
    power: np.ndarray
    model: np.ndarray


@dataclass(frozen=True, repr=False)
class Arc(Printable):
    """One arc of a `CurvatureFit`, and the shape of the screen that makes it.

    Attributes
    ----------
    eta, eta_err : Quantity
        The better measured of ``eta_edge`` and ``eta_axis``.
    significance : float
    asymmetry : float
        (R − L)/(R + L) for the power in the arms at positive and negative f_D.
    fill : float
        How much brighter the crest's inside is than its outside, in ln(1 + P / median P).
    eta_crest, eta_crest_err : Quantity
        The curvature of the ridge's crest, which the literature quotes. NaN if there is no ridge.
    screen_kind : str
        ``"smooth"`` or ``"lumpy"``, or ``"thin"`` for one of several arcs that is measured by its
        crest. This and the rest are empty unless the likelihood was fitted.
    axial_ratio, axial_ratio_err : float
        The image's long axis over its short one. 100 stands for a 1-D screen, and NaN for data that
        cannot tell a thin image from a round one. The error is that towards a rounder one.
    doppler_offset : Quantity
        The θ̃ of the screen's core, which a phase gradient moves. The arc's apex is at minus this.
    misfit : float
        The variance of the residuals over that of an exact model.
    eta_edge, eta_edge_err : Quantity
        The curvature of the power's outer edge, which measures the whole velocity. Like the next
        two, it is NaN where the data do not fix it.
    eta_axis, eta_axis_err : Quantity
        The curvature that measures the velocity along the image's long axis.
    screen_tilt, screen_tilt_err : Quantity
        The angle ψ between that axis and the velocity, from 0 to 90°: η_edge = η_axis cos²ψ.
    eta_kind : str
        ``"edge"`` or ``"axis"``: which of the two ``eta`` is.
    screen_tilt_min, screen_tilt_max : Quantity
        The tilts that the data allow at 2σ, even where they fix none. 0 and 90° are no limit.
    screen_tilt_correlation : float
        The correlation of the tilt's error with that of ``eta``.
    consistency : float
        How far the halves of the time, or else those of the band, disagree about η, in σ.
    eta_err_random : Quantity
        The part of ``eta_err`` that differs between neighbouring observations. They share the rest.
    probability : float
        That the arc exists, over the models that fit. It is a half at the threshold.
    error_budget : dict
        The error from each cause. Their squares add up to that of ``eta_err``.
    """

    eta: u.Quantity
    eta_err: u.Quantity
    significance: float
    asymmetry: float
    fill: float
    eta_crest: u.Quantity = field(default_factory=_no_curvature)
    eta_crest_err: u.Quantity = field(default_factory=_no_curvature)
    screen_kind: str = ""
    axial_ratio: float = np.nan
    axial_ratio_err: float = np.nan
    doppler_offset: u.Quantity = field(default_factory=lambda: np.nan * u.mHz)
    misfit: float = np.nan
    eta_edge: u.Quantity = field(default_factory=_no_curvature)
    eta_edge_err: u.Quantity = field(default_factory=_no_curvature)
    eta_axis: u.Quantity = field(default_factory=_no_curvature)
    eta_axis_err: u.Quantity = field(default_factory=_no_curvature)
    screen_tilt: u.Quantity = field(default_factory=_no_angle)
    screen_tilt_err: u.Quantity = field(default_factory=_no_angle)
    eta_kind: str = ""
    screen_tilt_min: u.Quantity = field(default_factory=_no_angle)
    screen_tilt_max: u.Quantity = field(default_factory=_no_angle)
    screen_tilt_correlation: float = np.nan
    consistency: float = np.nan
    eta_err_random: u.Quantity = field(default_factory=_no_curvature)
    probability: float = np.nan
    error_budget: dict[str, u.Quantity] = field(default_factory=dict)

    def _headline(self) -> str:
        kind = f" of the {self.eta_kind}" if self.eta_kind else ""
        return f"η = {in_words(self.eta, self.eta_err)}{kind}, at {self.significance:.1f}σ"

    def _facts(self) -> Facts:
        ratio = "" if np.isnan(self.axial_ratio) else f"{self.axial_ratio:.2g}"
        return [
            ("η of the edge", in_words(self.eta_edge, self.eta_edge_err)),
            ("η of the axis", in_words(self.eta_axis, self.eta_axis_err)),
            ("η of the crest", in_words(self.eta_crest, self.eta_crest_err)),
            ("screen", self.screen_kind),
            ("axial ratio", "1-D" if self.axial_ratio >= ONE_DIMENSIONAL else ratio),
            ("tilt", in_words(self.screen_tilt, self.screen_tilt_err)),
        ]


@dataclass(frozen=True, repr=False)
class Estimate(Printable):
    """One estimator's result. With none, ``eta`` is NaN and ``message`` says why."""

    method: str
    eta: u.Quantity
    eta_err: u.Quantity
    message: str = ""
    consistency: float = np.nan
    eta_err_random: u.Quantity = field(default_factory=_no_curvature)
    error_budget: dict[str, u.Quantity] = field(default_factory=dict)

    @property
    def detected(self) -> bool:
        return bool(np.isfinite(self.eta))

    @classmethod
    def of(cls, method: str, eta: float, budget: Budget | float) -> "Estimate":
        """Return the estimate of ``eta`` s³, with these errors of its logarithm or only noise."""
        if not isinstance(budget, Mapping):
            budget = {"noise": budget}
        return cls(method, eta * u.s**3, **errors_of(eta * u.s**3, budget))

    @classmethod
    def of_arc(cls, method: str, arc: Arc, message: str = "") -> "Estimate":
        errors = errors_of(arc.eta, budget_of(arc))
        return cls(method, arc.eta, message=message, consistency=arc.consistency, **errors)

    @classmethod
    def none(cls, method: str, reason: str) -> "Estimate":
        return cls(method, np.nan * u.s**3, np.nan * u.s**3, reason)

    def distance(self, other: "Estimate") -> float:
        """Return the difference of the two in standard deviations of ln η; NaN if one is none."""
        error = np.hypot(self.eta_err / self.eta, other.eta_err / other.eta)
        return float(abs(np.log(self.eta / other.eta)) / error)

    def _headline(self) -> str:
        if not self.detected:
            return f"({self.method}) none: {self.message}"
        return f"({self.method}) η = {in_words(self.eta, self.eta_err)}"


@dataclass(frozen=True, eq=False, repr=False)
class CurvatureFit(Result):
    """A measured curvature, or the finding that there is no arc, from `measure_curvature`.

    Attributes
    ----------
    eta, eta_err : Quantity
        η and its 1σ uncertainty, in s³ at ``frequency``. NaN unless ``detected``.
    frequency : Quantity
        The middle of the band. At another frequency ν, multiply η by (frequency/ν)².
    method : str
        The estimator that gave the result.
    significance : float
        Of the best arc, detected or not, in standard deviations.
    message : str
        Why there is no arc, or a caveat.
    search : SearchCurve
        The significance of a ridge, as ``score``, at each curvature ``eta``.
    arcs : tuple of Arc
        Every significant arc, the main one first.
    estimates : tuple of Estimate
        The result of each estimator that was tried.
    reason : str
        Why ``method`` was chosen.
    disagreement : float
        The largest difference from another estimator, in standard deviations.
    likelihood : SearchCurve, optional
        2 ln L less its maximum, around the main arc, on the scale of the stated error.
    profile : ArcProfile, optional
        The ``power`` along parabolas and its ``model``, against ``place``, which is f_D/√τ.
    scan : SearchCurve, optional
        2 ln L against η, up to a constant, if there is no arc or its η is uncertain by over 10%.
    eta_err_random : Quantity
        The part of ``eta_err`` that differs between neighbouring observations. They share the rest.
    error_budget : dict
        The error from each cause. Their squares add up to that of ``eta_err``.
    imposed : str
        What was asked of the fit, in words.
    imposed_delta_chi2 : float
        How much worse the imposed ``screen``, ``tilt`` and ``arcs`` fit than the free model, after
        the price of its further parts. So it can be negative. NaN if none was imposed.
    """

    eta: u.Quantity
    eta_err: u.Quantity
    frequency: u.Quantity
    method: str
    significance: float
    message: str
    search: SearchCurve
    arcs: tuple[Arc, ...] = ()
    estimates: tuple[Estimate, ...] = ()
    reason: str = ""
    disagreement: float = np.nan
    likelihood: SearchCurve | None = None
    profile: ArcProfile | None = None
    scan: SearchCurve | None = None
    eta_err_random: u.Quantity = field(default_factory=_no_curvature)
    error_budget: dict[str, u.Quantity] = field(default_factory=dict)
    # The likelihood's screens, which spare `measure_delay` another search. They are not stored.
    _screens: Any = None
    imposed: str = ""
    imposed_delta_chi2: float = np.nan
    _models: tuple[ModelRow, ...] = ()
    _plane: FittedPlane | None = None

    @property
    def detected(self) -> bool:
        """Whether there is an arc."""
        return bool(np.isfinite(self.eta))

    @property
    def consistency(self) -> float:
        """How far the observation's parts disagree about ``eta``, in σ. NaN if not compared."""
        return self.arcs[0].consistency if self.detected and self.arcs else np.nan

    @property
    def models(self) -> "Table":
        """The models that the likelihood compared, as a table, with the chosen one first.

        ``model`` describes each in words. ``chi2`` is how far it misses the data, counted from the
        best model, and ``price`` is what it pays for its parts. ``delta_chi2`` is how far their sum
        lies behind the chosen model's. ``weight`` is its share of the evidence, and ``outcome``
        says what became of it.
        """
        return models_table(self._models)

    def plot_residuals(self, ax: Any = None, *, smooth: float = 0.0, **style: Any) -> Any:
        """Draw the power that the likelihood was fitted to, its model, and their ratio.

        Where the model is right, the ratio shows only speckle. Pixels that do not count are grey.

        Parameters
        ----------
        ax : three matplotlib.axes.Axes, or one, optional
            Where to draw. One gets the ratio alone. By default a new figure is made.
        smooth : float
            Smooth the ratio with a Gaussian of this many pixels, to bring faint streaks out of the
            speckle.
        **style
            As for `plot`. Colours are set for the data and the model, or for a ratio that is alone.

        Returns
        -------
        array of three matplotlib.axes.Axes, or the one that was given
        """
        if self._plane is None:
            raise InputError(
                "this result holds no model: it is of the method 'arc', of data with nothing to "
                "fit, or of a run by an earlier release."
            )
        if not (isinstance(smooth, Real) and 0 <= float(smooth) < len(self._plane.power)):
            raise InputError(f"smooth must be a small number of pixels, not {smooth!r}.")
        return draw(self._plane, ax, style, smooth=smooth, simulated=self.simulated)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the power along parabolas with its model, and mark each arc.

        With no arc, or with the method ``"arc"``, this draws the search for ridges instead.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        **style
            Such as ``cmap``, ``vmin``, ``color`` or ``figsize``; see the manual's page on figures.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self, ax, style)

    def _headline(self) -> str:
        if not self.detected:
            return f"({self.method}) no arc: {self.message}"
        line = f"({self.method}) η = {in_words(self.eta, self.eta_err)} at {self.frequency:g}"
        if self.arcs and self.arcs[0].eta_kind:
            line += f", of the {self.arcs[0].eta_kind}"
        return line

    def _facts(self) -> Facts:
        facts = [("imposed", imposed_in_words(self.imposed, self.imposed_delta_chi2))]
        if not self.detected:
            return [*facts, ("best candidate", f"{self.significance:.1f}σ")]
        if self.arcs:
            facts += [("main arc", self.arcs[0]._headline()), *self.arcs[0]._facts()]
        if np.isfinite(self.consistency):
            facts.append(("halves differ by", f"{self.consistency:.1f}σ"))
        terms = [f"{cause} {error:.2%}" for cause, error in budget_of(self).items() if error > 0]
        facts.append(("error from", ", ".join(terms).replace("_", " ")))
        facts += [(f"arc {number}", arc._headline()) for number, arc in enumerate(self.arcs[1:], 2)]
        return [*facts, ("message", self.message)]
