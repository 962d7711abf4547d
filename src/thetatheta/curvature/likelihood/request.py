"""What the user asks of the search, in the periodogram's own terms.

It acts in three ways: every model gets the imposed shape, a model with another number of arcs pays
a price that it cannot earn, and screens are started within the limits on η. `auto` is the request
that does none of these.
"""

from dataclasses import dataclass, replace

import numpy as np

from thetatheta.core.settings import Curvature
from thetatheta.curvature.likelihood.ellipse import THINNEST_RATIO, ratio_and_tilt
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.screens import FREE_SHAPE, ImposedShape, Range, Screen
from thetatheta.curvature.likelihood.shape import blur_of


@dataclass(frozen=True)
class Request:
    """``threshold`` is the significance in σ that each screen needs.

    ``arcs`` is the number of screens that must lie between ``eta_min`` and ``eta_max``, in pixels.
    Any others may lie outside, because a bright arc that is left out would spoil the fit.
    """

    threshold: float
    eta_min: float = 0.0
    eta_max: float = np.inf
    shape: ImposedShape = FREE_SHAPE
    arcs: int | None = None

    @classmethod
    def of(cls, settings: Curvature, unit: float) -> "Request":
        """Return the settings' request, for pixels in which τ = f_D² has the curvature ``unit``."""
        tilt = None if settings.tilt is None else float(np.radians(settings.tilt))
        return cls(
            threshold=settings.min_significance,
            eta_min=(settings.eta_min or 0) / unit,
            eta_max=(settings.eta_max or np.inf) / unit,
            shape=ImposedShape(settings.screen, tilt),
            arcs=settings.arcs,
        )

    @property
    def freed(self) -> "Request":
        """The same request with nothing imposed on the model."""
        return replace(self, shape=FREE_SHAPE, arcs=None)

    def allows(self, eta: float) -> bool:
        """Return whether a curvature lies within the limits."""
        return self.eta_min <= eta <= self.eta_max

    def covers(self, screen: Screen) -> bool:
        """Return whether a screen's edge or its ridge lies within the limits."""
        return bool(np.exp(screen.log_eta_edge) <= self.eta_max and screen.eta >= self.eta_min)

    def count(self, model: SpectrumModel) -> int:
        """Return how many of a model's screens lie within the limits."""
        return sum(map(self.covers, model.screens))

    def miscount(self, model: SpectrumModel) -> int:
        """Return by how many a model misses the number of arcs, if that is imposed."""
        return 0 if self.arcs is None else abs(self.count(model) - self.arcs)

    def applied(self, model: SpectrumModel, near: SpectrumFit) -> SpectrumModel:
        """Give the imposed shape to those screens that lack it. ``near`` is a similar fit."""
        for screen in model.screens:
            if screen.imposed != self.shape:
                model = model.replacing(screen, self._reshaped(screen, near))
        return model

    def _reshaped(self, screen: Screen, near: SpectrumFit) -> Screen:
        if not self.shape.holds_tilt:
            return replace(screen, imposed=self.shape)
        allowed = Range(THINNEST_RATIO**-2, 1, screen.RANGES["scatter"].largest_step)
        if self.shape.kind == "isotropic":
            allowed = allowed._replace(low=1)
        elif self.shape.kind == "1d":
            # Even a line makes an arc of some thickness.
            allowed = allowed._replace(high=min(blur_of(near, screen), 1))
        ranges = {k: v for k, v in screen.ranges.items() if k not in screen.shape_parameters}
        ratio, _ = ratio_and_tilt(screen.scatter, screen.slant)
        return replace(
            screen,
            imposed=self.shape,
            ranges=ranges | {"roundness": allowed},
            roundness=float(np.clip(ratio**-2, allowed.low, allowed.high)),
        )
