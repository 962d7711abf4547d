"""Repeat a fit on two parts of an observation, to see whether they agree as the errors say.

Errors that are calibrated on a simulator hold only for what it simulates. This test needs none.
"""

from dataclasses import dataclass

import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.curvature.consistency import Difference
from thetatheta.curvature.likelihood.comparison import share_of_evidence
from thetatheta.curvature.likelihood.data import Axis, part_of
from thetatheta.curvature.likelihood.errors import error_of_patches
from thetatheta.curvature.likelihood.fit import SpectrumFit, Whittle
from thetatheta.curvature.likelihood.screens import Screen

# In χ². The parts start from the whole's model, so one step from this near is enough.
_TOLERANCE = 4.0
# One part fades into the other over this much of an axis that runs from −1 to 1.
_FADE = 0.3
# A screen has faded in one part if it has this share of its significance in the other.
_FADED = 0.15


def _gates(axis: Axis) -> list[np.ndarray]:
    """Return how much each sample belongs to either half. They get equal shares of the data."""
    weights = axis.sample_weights
    place = 2 * (np.cumsum(weights) - weights / 2) / weights.sum() - 1
    second = np.sin(np.pi / 2 * np.clip(0.5 + place / _FADE, 0, 1)) ** 2
    return [1 - second, second]


@dataclass(frozen=True, eq=False)
class Parts:
    """A fit to the ``whole`` of an observation, and the same model's ``fits`` to its two parts."""

    whole: SpectrumFit
    fits: list[SpectrumFit]

    @classmethod
    def of(
        cls, dyn: DynamicSpectrum, whole: SpectrumFit, axis: str, hold_shape: bool = False
    ) -> "Parts":
        """Fit the two halves of the ``axis`` of ``dyn``, which is ``"time"`` or ``"band"``.

        With ``hold_shape``, each screen keeps the whole's axial ratio and tilt.
        """
        model, data = whole.model, whole.likelihood.data
        if hold_shape:
            for screen in model.screens:
                model = model.replacing(screen, screen.with_fixed(*screen.shape_parameters))
        axes, fits = {"time": data.time, "band": data.band}, []
        for gate in _gates(axes[axis]):
            part = part_of(dyn, data, **axes | {axis: axes[axis].gated(gate)})
            fits.append(Whittle(part).maximise(model, whole.dispersion, tolerance=_TOLERANCE))
        return cls(whole, fits)

    def difference(self, screen: Screen) -> Difference:
        """Return how the curvature of one of the whole's screens differs between the parts."""
        place = self.whole.model.screens.index(screen)
        return self._between([fit.model.screens[place] for fit in self.fits], screen)

    def main_difference(self, screen: Screen) -> Difference:
        """Return the same for the main screen, which another may replace in one of the parts.

        If the parts have quite different curvatures, the whole has a screen for each. Then each
        part has another brightest screen, and one of those has faded in the other part.
        """
        if len(self.whole.model.screens) > 1:
            brightest = [fit.brightest_screen for fit in self.fits]
            places = {f.model.screens.index(f.brightest_screen) for f in self.fits}
            is_replaced = len(places) > 1 and self.whole.model.screens.index(screen) in places
            if is_replaced and any(map(self._has_faded, places)):
                return self._between(brightest, screen)
        return self.difference(screen)

    def _has_faded(self, place: int) -> bool:
        """Return whether one of the screens is all but absent from one of the parts."""
        sigmas = [share_of_evidence(fit, fit.model.screens[place]) for fit in self.fits]
        return min(sigmas) < _FADED * max(sigmas)

    def _between(self, screens: list[Screen], in_whole: Screen) -> Difference:
        """Return the difference in ln η between one screen's fits to the two parts."""
        errors = [
            fit.error(fit.model.index_of(screen, "log_eta"))
            for fit, screen in zip(self.fits, screens, strict=True)
        ]
        # Each part has √2 times the whole's error of patches, and their difference √2 times that.
        error = np.linalg.norm([*errors, 2 * error_of_patches(self.whole, in_whole)])
        return Difference(float(screens[1].log_eta - screens[0].log_eta), float(error))
