"""The models that the search tries. Each function here proposes starting points of one kind."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from thetatheta.curvature.likelihood import starts
from thetatheta.curvature.likelihood.ellipse import scatter_and_slant
from thetatheta.curvature.likelihood.fit import SpectrumFit
from thetatheta.curvature.likelihood.model import SpectrumModel
from thetatheta.curvature.likelihood.residuals import ridges
from thetatheta.curvature.likelihood.screens import Component, LumpyScreen, Screen

_MOST_SCREENS = 4
# Fits that start from two curvatures this close in the logarithm end at the same maximum.
_SAME_CURVATURE = 0.1
# The axial ratios and tilts, in degrees, from which a tilted screen starts.
_TILTS = ((2, 45), (4, 30), (4, 60), (3, 75))
_TILTS_AMONG_SEVERAL = ((2.5, 35), (3, 62))
# In Doppler pixels. The spectrum is even in this offset, so a fit from 0 would stay there.
_CORE_ACROSS = 2.0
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
# In σ: a ridge that is sure enough to get a screen from the start.
_CLEAR_RIDGE = 5.0
# Among several screens, a misfit above this suggests that the brightest is really two.
_POOR_FIT = 2.0


@dataclass(frozen=True, eq=False)
class Standing:
    """What a search has found so far.

    That is the ``best`` model of the line that it is following, plain
    scintles, and the ``finalists``, of which the first is one smooth screen.
    """

    best: SpectrumFit
    no_arc: SpectrumFit
    finalists: list[SpectrumFit]


Proposer = Callable[[Standing], list[SpectrumModel]]


def one_screen(no_arc: SpectrumFit, hints: list[float]) -> list[SpectrumModel]:
    """Put a smooth screen on each of the best ridges, and at each curvature in ``hints``."""
    found = [*ridges(no_arc)[:2], *ridges(no_arc, offsets=True)[:1]]
    strong = [ridge for ridge in found if ridge.score >= _SHARE_OF_BEST_RIDGE * found[0].score]
    places = [(ridge.eta, ridge.core) for ridge in strong or found[:1]]
    distinct: list[tuple[float, float]] = []
    for eta, core in places + [(eta, 0) for eta in hints]:
        if all(_are_apart(eta, other) or abs(core - its) > 1 for other, its in distinct):
            distinct.append((eta, core))
    return [_on_pedestal(no_arc, [place]) for place in distinct]


def tilted(standing: Standing) -> list[SpectrumModel]:
    """Turn each screen that still lies along the velocity to several angles."""
    model, proposed = standing.best.model, []
    for screen in model.screens:
        if screen.is_tilted:
            continue
        turned = _turned(screen, _TILTS if len(model.screens) == 1 else _TILTS_AMONG_SEVERAL)
        if screen is standing.best.brightest_screen:
            barely = screen.with_values(slant=0.05, core_across=_CORE_ACROSS)
            turned.append(barely.with_free("slant", "core_across"))
        proposed += [model.replacing(screen, each) for each in turned]
    return proposed


def core_moved_across(standing: Standing) -> list[SpectrumModel]:
    """Let a phase gradient move the brightest screen's core across the velocity, with no tilt."""
    screen = standing.best.brightest_screen
    if screen.ranges["core_across"].is_free:
        return []
    moved = screen.with_free("core_across").with_values(core_across=_CORE_ACROSS)
    return [standing.best.model.replacing(screen, moved)]


def a_screen_on_every_ridge(standing: Standing) -> list[SpectrumModel]:
    """Start with all thin ridges at once: taken in turn, close arcs look like one thick arc."""
    found = ridges(standing.no_arc, thin=True)[:_MOST_SCREENS]
    least = max(_SHARE_OF_BEST_RIDGE * found[0].score, _CLEAR_RIDGE) if found else 0
    places = [(ridge.eta, 0.0) for ridge in found if ridge.score > least]
    if len(places) <= len(standing.best.model.screens):
        return []
    return [_on_pedestal(standing.no_arc, places)]


def one_more_screen(standing: Standing) -> list[SpectrumModel]:
    """Add a screen on the best ridge that the model leaves over, or split its brightest in two."""
    fit, model, proposed = standing.best, standing.best.model, []
    if len(model.screens) >= _MOST_SCREENS:
        return []
    noise = fit.likelihood.least_dispersion**0.5
    for offsets, faintest in [(False, _FAINTEST_RIDGE), (True, _FAINTEST_OFFSET_RIDGE)]:
        ridge = next(iter(ridges(fit, offsets=offsets)), None)
        if ridge and ridge.score > faintest * noise:
            added = starts.faint_screen(fit, ridge.eta, ridge.core)
            proposed.append(replace(model, components=(*model.components, added)))
    if len(model.screens) > 1 and fit.misfit > _POOR_FIT:
        brightest = fit.brightest_screen
        data, variance = fit.likelihood.data, brightest.flux_variance / 2
        halves = [starts.smooth_screen(data, brightest.eta * k, 0, variance) for k in (0.87, 1.08)]
        proposed.append(model.replacing(brightest, *map(starts.plain, halves)))
    return proposed


def one_screen_fewer(standing: Standing) -> list[SpectrumModel]:
    """Take each screen away in turn, since the others may have learnt to do without it."""
    model = standing.best.model
    if len(model.screens) < 2:
        return []
    fainter = [screen for screen in model.screens if screen is not standing.best.brightest_screen]
    return [_all_tilted(model.replacing(screen)) for screen in fainter]


def lumpy(standing: Standing) -> list[SpectrumModel]:
    """Give the brightest screen a free profile: in the best model, and in the best with one."""
    best, first = standing.best, standing.finalists[0]
    alone = [fit for fit in standing.finalists if len(fit.model.screens) == 1]
    if any(isinstance(s, LumpyScreen) for fit in standing.finalists for s in fit.model.screens):
        return []
    data, proposed = best.likelihood.data, []
    for fit in dict.fromkeys([min(alone, key=lambda fit: fit.cost), best]):
        # Lumps could gain no more than the misfit holds, and would pay for some tens of weights.
        if fit.misfit > _GOOD_FIT:
            smooth = fit.brightest_screen
            proposed.append(fit.model.replacing(smooth, starts.lumpy_screen(data, smooth)))
    if proposed:
        smooth = first.brightest_screen
        for factor in _THIN_CURVATURES:
            thin = smooth.with_values(log_eta=smooth.log_eta + np.log(factor), scatter=0.0)
            proposed.append(first.model.replacing(smooth, starts.lumpy_screen(data, thin)))
    return proposed


def without_pedestal(fit: SpectrumFit) -> SpectrumModel:
    """Return the screens alone."""
    return replace(fit.model, components=tuple(fit.model.screens))


def _all_tilted(model: SpectrumModel) -> SpectrumModel:
    """Let every screen tilt, and its core move in any direction, from where they are."""
    for screen in model.screens:
        model = model.replacing(screen, screen.with_free("slant", "core_across"))
    return model


def _on_pedestal(no_arc: SpectrumFit, places: list[tuple[float, float]]) -> SpectrumModel:
    """Share most of the scintles' variance among screens at these (curvature, core)."""
    (pedestal,) = no_arc.model.components
    variance = (pedestal.weights.sum() / 2 + 0.01) / len(places)
    screens = [starts.smooth_screen(no_arc.likelihood.data, *place, variance) for place in places]
    if len(screens) > 1:
        screens = [starts.plain(screen) for screen in screens]
    components: tuple[Component, ...] = (*screens, pedestal.scaled(0.3))
    return replace(no_arc.model, components=components)


def _turned(screen: Screen, shapes: Sequence[tuple[float, float]]) -> list[Screen]:
    """Return the screen at each (axial ratio, tilt), with the same mean delay and Doppler width."""
    free, turned = screen.with_free("slant", "core_across"), []
    for axial_ratio, tilt in shapes:
        scatter, slant = scatter_and_slant(axial_ratio, np.radians(tilt))
        log_eta = screen.log_eta + np.log((1 - scatter) / (1 - screen.scatter))
        turned.append(free.with_values(log_eta=log_eta, scatter=scatter, slant=slant))
    return turned


def _are_apart(eta: float, other: float) -> bool:
    return bool(abs(np.log(eta / other)) > _SAME_CURVATURE)
