"""The models that the search tries. Each function here proposes starting points of one kind."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from thetatheta.core.settings import MOST_SCREENS
from thetatheta.curvature.likelihood import starts
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.request import Request
from thetatheta.curvature.likelihood.residuals import Ridge, ridges
from thetatheta.curvature.likelihood.screens import FREE_SHAPE, LumpyScreen, Screen, are_same_ridge
from thetatheta.curvature.likelihood.shape import Valley

# A smooth screen takes arclets for width, and so may lie outside a thin screen's arc. Or it follows
# the bright inner images, and misses those further out. So a thin one starts at these multiples.
_THIN_CURVATURES = (1.3, 0.6)
# The misfit of an exact model scatters by about a tenth.
_GOOD_FIT = 1.15
# In σ: how bright a left-over ridge must be to be worth a fit. More are tried off the origin, so
# chance makes brighter ones there.
_FAINTEST_RIDGE = 2.0
_FAINTEST_OFFSET_RIDGE = 3.0
# A first screen starts only from ridges that reach this share of the best one.
_SHARE_OF_BEST_RIDGE = 1 / 3


@dataclass(frozen=True, eq=False)
class Standing:
    """What a search has found so far.

    That is the ``best`` model of the line that it is following, and the ``firsts``: each maximum
    that one smooth screen has reached, the highest first. ``valley_of`` is `walk_valley`.
    """

    best: SpectrumFit
    firsts: list[SpectrumFit]
    valley_of: Callable[[SpectrumFit, Screen], Valley]
    request: Request


Proposer = Callable[[Standing], list[SpectrumModel]]


def one_screen(no_arc: SpectrumFit, hints: list[float], request: Request) -> list[SpectrumModel]:
    """Put a smooth screen on each of the best ridges, and at each curvature in ``hints``."""
    found = [*ridges(no_arc)[:2], *ridges(no_arc, offsets=True)[:1]]
    strong = [ridge for ridge in found if ridge.score >= _SHARE_OF_BEST_RIDGE * found[0].score]
    places = [(ridge.eta, ridge.core) for ridge in strong or found[:1]]
    places += [(eta, 0) for eta in hints]
    if not any(request.allows(eta) for eta, _ in places):
        places += [(ridge.eta, ridge.core) for ridge in _ridges_within(no_arc, request)[:1]]
    return [_on_pedestal(no_arc, *place) for place in _distinct(places)]


def tilted(standing: Standing) -> list[SpectrumModel]:
    """Free the tilt of each screen that lies along the velocity, at the bottom of its valley."""
    fit, proposed = standing.best, []
    for place, screen in enumerate(fit.model.screens):
        if not (screen.is_tilted or screen.imposed.holds_tilt):
            model = standing.valley_of(fit, screen).bottom
            if model is not fit.model:
                turned = model.screens[place]
                proposed.append(model.replacing(turned, turned.with_free("slant")))
    return proposed


def one_more_screen(standing: Standing) -> list[SpectrumModel]:
    """Add a screen on the best ridge that the model leaves over."""
    fit, model = standing.best, standing.best.model
    if len(model.screens) >= MOST_SCREENS:
        return []
    noise, places = fit.likelihood.least_dispersion**0.5, []
    for offsets, faintest in [(False, _FAINTEST_RIDGE), (True, _FAINTEST_OFFSET_RIDGE)]:
        ridge = next(iter(ridges(fit, offsets=offsets)), None)
        if ridge and ridge.score > faintest * noise:
            places.append((ridge.eta, ridge.core))
    added = [starts.faint_screen(fit, *place) for place in _distinct(places)]
    return [replace(model, components=(*model.components, each)) for each in added]


def screen_that_is_asked_for(standing: Standing) -> list[SpectrumModel]:
    """Add a screen within the limits on η, however faint the ridges are, if too few lie there."""
    fit, model, request = standing.best, standing.best.model, standing.request
    if request.count(model) >= (request.arcs or 1):
        return []
    found = [*_ridges_within(fit, request)[:2], *_ridges_within(fit, request, offsets=True)[:1]]
    places = _distinct([(ridge.eta, ridge.core) for ridge in found])
    added = [starts.faint_screen(fit, *place) for place in places]
    return [replace(model, components=(*model.components, each)) for each in added]


def _ridges_within(fit: SpectrumFit, request: Request, offsets: bool = False) -> list[Ridge]:
    """Return the ridges within the limits on η that have no screen yet, the best first."""
    return [
        ridge
        for ridge in ridges(fit, offsets)
        if request.allows(ridge.eta)
        and not any(are_same_ridge(ridge.eta, screen.eta) for screen in fit.model.screens)
    ]


def lumpy(standing: Standing) -> list[SpectrumModel]:
    """Give the brightest screen a free profile.

    Arclets lead a smooth screen astray, so a single lumpy one starts on other curvatures too.
    """
    best, (first, *lesser) = standing.best, standing.firsts
    # Lumps could gain no more than the misfit holds, and would pay for some tens of weights.
    if best.misfit < _GOOD_FIT or any(isinstance(s, LumpyScreen) for s in best.model.screens):
        return []
    thin = [_with_lumps(first, factor) for factor in _THIN_CURVATURES]
    return [_with_lumps(best), *thin, *map(_with_lumps, lesser)]


def _with_lumps(fit: SpectrumFit, factor: float | None = None) -> SpectrumModel:
    """Make the brightest screen lumpy. With a ``factor``, it is thin and its η so much larger."""
    smooth = start = fit.brightest_screen
    if factor:
        log_eta = smooth.log_eta + np.log(factor)
        start = replace(smooth, log_eta=log_eta, scatter=0.0, imposed=FREE_SHAPE)
    return fit.model.replacing(smooth, starts.lumpy_screen(fit.likelihood.data, start))


def without_pedestal(fit: SpectrumFit) -> SpectrumModel:
    """Return the screens alone."""
    return replace(fit.model, components=tuple(fit.model.screens))


def _on_pedestal(no_arc: SpectrumFit, eta: float, core: float) -> SpectrumModel:
    """Give most of the scintles' variance to a screen."""
    (pedestal,) = no_arc.model.components
    variance = min(pedestal.weights.sum(), 1) / 2 + 0.01
    screen = starts.smooth_screen(no_arc.likelihood.data, eta, core, variance)
    return replace(no_arc.model, components=(screen, pedestal.scaled(0.3)))


def _distinct(places: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Drop each (curvature, core) from which a fit would end where an earlier one does."""
    distinct: list[tuple[float, float]] = []
    for eta, core in places:
        if not any(are_same_ridge(eta, other) and abs(core - its) <= 1 for other, its in distinct):
            distinct.append((eta, core))
    return distinct
