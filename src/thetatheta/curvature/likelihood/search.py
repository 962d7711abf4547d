"""Which model the data support: no arc or several, smooth or lumpy, on a pedestal or not."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from thetatheta.curvature.likelihood import starts
from thetatheta.curvature.likelihood.fit import SpectrumFit, Whittle
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.profile import has_own_ridge
from thetatheta.curvature.likelihood.screens import Component, LumpyScreen, Screen, SmoothScreen

# In χ², for each free parameter: between what Akaike's and Schwarz's criteria charge.
_PENALTY = 4.0
_MAX_ARCS = 4
_FIRST_STEPS, _STEPS = 7, 25
# Two curvatures this close in the logarithm optimise to the same summit.
_SAME = 0.1
# The misfit of an exact model scatters by about a tenth.
_GOOD_FIT = 1.15


@dataclass(frozen=True, eq=False)
class Verdict:
    """``alternatives`` are the fits with an arc. ``bare`` is the best without a pedestal."""

    best: SpectrumFit
    bare: SpectrumFit
    no_arc: SpectrumFit
    alternatives: list[SpectrumFit]

    def significance(self, ridge: float) -> float:
        """Return that of there being an arc at all, given that of a ridge where it lies.

        On a pedestal, a screen can gain by patching up scintles that are not quite elliptical. So
        either it beats the scintles on its own, or it must show as a ridge too.
        """
        on_pedestal = min(significance(self.best, self.no_arc), ridge)
        return max(significance(self.bare, self.no_arc), on_pedestal)


def advantage(fit: SpectrumFit, other: SpectrumFit) -> float:
    """Return 2 ln of the odds for ``fit``, on the scale of the closer fit's residuals."""
    gain = 2 * (other.cost - fit.cost) / min(fit, other, key=lambda each: each.cost).dispersion
    return gain - _PENALTY * (fit.active.sum() - other.active.sum())


def significance(fit: SpectrumFit, simpler: SpectrumFit) -> float:
    return float(np.sqrt(max(advantage(fit, simpler), 0)))


def best_of(fits: list[SpectrumFit]) -> SpectrumFit:
    closest = min(fits, key=lambda fit: fit.cost)
    return max(fits, key=lambda fit: advantage(fit, closest))


class Search:
    """Climbs from simple models to richer ones. ``smooth`` is the best single, smooth screen.

    ``threshold`` is in σ, and ``hints`` are further curvatures to start from, in pixels.
    """

    def __init__(self, likelihood: Whittle, threshold: float, hints: list[float]) -> None:
        self._likelihood, self._data, self._threshold = likelihood, likelihood.data, threshold
        self.no_arc = likelihood.maximise(starts.only_scintles(likelihood), _STEPS)
        self.fits: list[SpectrumFit] = []
        (scintles,) = self.no_arc.model.components
        self._pedestal = scintles.scaled(0.3)
        self._variance = scintles.weights.sum() / 2 + 0.01
        self._firsts = self._smooth_screens(hints)
        self.smooth = self._optimise(best_of(self._firsts).model.components, best_of(self._firsts))

    def verdict(self) -> Verdict:
        best = self.smooth
        if advantage(best, self.no_arc) > -5 * _PENALTY:
            several = self._with_more_arcs(best_of([best, *self._all_ridges_at_once()]))
            best = best_of([several, *self._lumpy_screens(several)])
        bare = self._optimise(tuple(best.model.screens), best, 2 * _FIRST_STEPS)
        return Verdict(best_of([best, bare]), bare, self.no_arc, self.fits)

    def _optimise(
        self, components: tuple[Component, ...], near: SpectrumFit, steps: int = _STEPS
    ) -> SpectrumFit:
        fit = self._likelihood.maximise(
            SpectrumModel(components, near.model.instrument), steps, near.dispersion
        )
        self.fits.append(fit)
        return fit

    def _smooth_screens(self, hints: list[float]) -> list[SpectrumFit]:
        """Climb a little from the best ridges, with the apex at the origin and off it."""
        ridges = [*starts.ridges(self.no_arc)[:2], *starts.ridges(self.no_arc, offsets=True)[:1]]
        strong = [(eta, core) for score, eta, core in ridges if score >= ridges[0][0] / 3]
        places = _distinct([*(strong or [ridges[0][1:]]), *((eta, 0) for eta in hints)])
        screens = [starts.smooth_screen(self._data, *place, self._variance) for place in places]
        return [self._optimise((one, self._pedestal), self.no_arc, _FIRST_STEPS) for one in screens]

    def _all_ridges_at_once(self) -> list[SpectrumFit]:
        """Close arcs look like one thick one to a fit that takes them in turn."""
        ridges = starts.ridges(self.no_arc, thin=True)[:_MAX_ARCS]
        etas = [eta for score, eta, _ in ridges if score > max(ridges[0][0] / 3, self._threshold)]
        if len(etas) < 2:
            return []
        share = self._variance / len(etas)
        screens = [starts.plain(starts.smooth_screen(self._data, eta, 0, share)) for eta in etas]
        return [
            self._pruned(self._optimise((*screens, self._pedestal), self.no_arc, 2 * _FIRST_STEPS))
        ]

    def _with_more_arcs(self, fit: SpectrumFit) -> SpectrumFit:
        for _ in range(_MAX_ARCS - 1):
            tried = (
                self._optimise(components, fit, 2 * _FIRST_STEPS)
                for components in self._further_arcs(fit)
            )
            for more in tried:
                if not self._needs(more, fit):
                    self.fits.remove(more)
                elif self._needs(more := self._pruned(more), fit):
                    break
            else:
                return fit
            fit = more
        return fit

    def _further_arcs(self, fit: SpectrumFit) -> Iterator[tuple[Component, ...]]:
        """Yield starts with one more arc: on the best ridge left over, or by splitting one."""
        screens = fit.model.screens
        if len(screens) >= _MAX_ARCS:
            return
        # A lumpy screen's own bright images draw ridges close beside its arc.
        room = np.array([3 * _SAME if isinstance(one, LumpyScreen) else _SAME for one in screens])
        for score, eta, _ in starts.ridges(fit):
            if (np.abs(np.log([eta / screen.eta for screen in screens])) > room).all():
                if score > 2 * fit.likelihood.least_dispersion**0.5:
                    yield (*fit.model.components, starts.faint_screen(fit, eta))
                break
        widest = max(screens, key=lambda screen: screen.flux_variance)
        if len(screens) > 1 and isinstance(widest, SmoothScreen) and fit.misfit > 2:
            others = tuple(
                component for component in fit.model.components if component is not widest
            )
            halves = [(widest.eta * factor, 0, widest.flux_variance / 2) for factor in (0.87, 1.08)]
            yield (*others, *(starts.plain(starts.smooth_screen(self._data, *h)) for h in halves))

    def _needs(self, more: SpectrumFit, fit: SpectrumFit) -> bool:
        """A further arc pays for its curvature, axial ratio and brightness."""
        gain = 2 * (fit.cost - more.cost) / more.dispersion / more.misfit**0.5
        return gain - 3 * _PENALTY >= self._threshold**2

    def _lumpy_screens(self, several: SpectrumFit) -> list[SpectrumFit]:
        """Give the brightest screen a free profile."""
        # Lumps could gain no more than the misfit holds, and would pay for some tens of weights.
        if several.misfit < _GOOD_FIT:
            return []

        def optimise(fit: SpectrumFit, factor: float = 1.0) -> SpectrumFit:
            screen = max(fit.model.screens, key=lambda screen: screen.flux_variance)
            assert isinstance(screen, SmoothScreen)
            lumpy = starts.lumpy_screen(self._data, screen, factor * screen.eta)
            if factor > 1:
                lumpy = lumpy.with_values(inverse_ratio_squared=0)
            others = [component for component in fit.model.components if component is not screen]
            return self._optimise((lumpy, *others), fit, _FIRST_STEPS)

        smooth = self.smooth
        tried = [optimise(fit) for fit in dict.fromkeys([smooth, several])]
        if advantage(tried[0], several) > -10 * _PENALTY:
            # A smooth screen takes arclets for width, so its curvature may be far off.
            own = smooth.model.screens[0].eta
            far = [fit for fit in self._firsts if abs(np.log(fit.model.screens[0].eta / own)) > 0.3]
            tried += [optimise(smooth, 1.3), *map(optimise, far)]
        lumpy = self._pruned(self._optimise(best_of(tried).model.components, best_of(tried)))
        return [self._with_more_arcs(lumpy) if advantage(lumpy, several) > 0 else lumpy]

    def _pruned(self, fit: SpectrumFit) -> SpectrumFit:
        """Drop the screens that only reshape another's ridge, and fit again."""
        # The brightest may be the outline of a strong screen, which has no ridge.
        kept, *others = sorted(fit.model.screens, key=lambda screen: -screen.flux_variance)
        standing = [kept]
        for screen in others:
            apart = all(_are_resolved(screen, other) for other in standing)
            if apart and has_own_ridge(fit, screen):
                standing.append(screen)
        if len(standing) > len(others):
            return fit
        self.fits.remove(fit)
        components = tuple(
            component
            for component in fit.model.components
            if component in standing or component not in others
        )
        return self._pruned(self._optimise(components, fit, _FIRST_STEPS))


def _are_resolved(one: Screen, other: Screen) -> bool:
    """Two edges close together are one blurred edge, if either is that of a filled-in arc."""
    is_filled = any(
        isinstance(each, SmoothScreen) and each.inverse_ratio_squared > 0.4 for each in (one, other)
    )
    return abs(np.log(one.eta / other.eta)) > (3 * _SAME if is_filled else _SAME)


def _distinct(places: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    kept: list[tuple[float, float]] = []
    for eta, core in places:
        if all(abs(np.log(eta / other)) > _SAME or abs(core - at) > 1 for other, at in kept):
            kept.append((eta, core))
    return kept
