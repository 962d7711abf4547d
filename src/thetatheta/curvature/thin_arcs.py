"""Add the thin arcs that the likelihood cannot separate, with its few screens and pixels."""

from dataclasses import replace

import astropy.units as u
import numpy as np
from scipy.optimize import linear_sum_assignment

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import Arc, Estimate, SearchCurve
from thetatheta.core.settings import Curvature
from thetatheta.curvature.crest.course import ThinRidge
from thetatheta.curvature.crest.plane import compressed_plane
from thetatheta.curvature.crest.thin import thin_ridges
from thetatheta.curvature.likelihood.estimator import LikelihoodResult
from thetatheta.spectra.secondary import secondary_spectrum

# Of a larger observation only the middle of the band is used, which bounds the memory. The length
# of the track, which is what separates arcs, is kept.
_MOST_SAMPLES = 2**22
_FEWEST_CHANNELS = 64
# In ln η: one screen of the likelihood can stand for thin arcs that are this far from it.
_BLEND = 0.3
# In σ: two measurements that are closer than this are of the same arc.
_SAME_ARC = 3.0


def with_thin_arcs(
    screens: LikelihoodResult, search: SearchCurve, frequency: u.Quantity, settings: Curvature
) -> tuple[LikelihoodResult, SearchCurve]:
    """Return the likelihood's arcs with the thin ones that it missed or blended.

    The ridge ``search`` is then raised to the thin ridges' significance too. All curvatures hold at
    the ``frequency``.
    """
    thin, sharp = _thin_arcs(screens, frequency, settings)
    arcs = _merged(screens.arcs, thin, settings.min_significance)
    if sharp is None or not any(arc.screen_kind == "thin" for arc in arcs):
        return screens, search
    result = replace(screens, arcs=arcs)
    if (main := arcs[0]) is not screens.arcs[0]:
        estimate = Estimate("likelihood", main.eta, main.eta_err, screens.estimate.message)
        result = replace(result, estimate=estimate, curve=None, scan=None)
    score = np.interp(search.eta.value, sharp.eta.value, sharp.score, 0, 0)
    return result, replace(search, score=np.maximum(search.score, score))


def _thin_arcs(
    screens: LikelihoodResult, frequency: u.Quantity, settings: Curvature
) -> tuple[list[Arc], SearchCurve | None]:
    """Return the thin arcs, if there are several, and the curve of the search for them."""
    spec = secondary_spectrum(_middle_of_band(screens.steady), "wavelength", "hann")
    ridges, search = thin_ridges(compressed_plane(spec), settings.min_significance)
    if search is None:
        return [], None
    to_frequency = float(spec.frequency / frequency)
    # The curvature of the parabola τ = f_D², in pixels.
    unit = (spec.delay_step / spec.doppler_step**2).to(u.s**3) * to_frequency**2

    def arc_of(ridge: ThinRidge) -> Arc:
        eta = unit / ridge.coefficient**2
        error = 2 * ridge.error * eta
        return Arc(
            eta=eta,
            eta_err=error,
            significance=ridge.significance,
            asymmetry=ridge.asymmetry,
            fill=np.nan,
            eta_crest=eta,
            eta_crest_err=error,
            screen_kind="thin",
            doppler_offset=-ridge.apex * spec.doppler_step / to_frequency,
            misfit=screens.arcs[0].misfit,
            eta_axis=eta,
            eta_axis_err=error,
            eta_kind="axis",
        )

    arcs = [arc for arc in map(arc_of, ridges) if settings.allows(arc.eta.value)]
    return arcs, SearchCurve(unit / search.coefficient[::-1] ** 2, search.significance[::-1])


def _middle_of_band(dyn: DynamicSpectrum) -> DynamicSpectrum:
    times, channels = dyn.flux.shape
    spare = (channels - max(_MOST_SAMPLES // times, _FEWEST_CHANNELS)) // 2
    if spare <= 0:
        return dyn
    kept = slice(spare, channels - spare)
    return DynamicSpectrum(np.asarray(dyn.flux[:, kept]), dyn.time, dyn.frequency[kept])


def _merged(fitted: tuple[Arc, ...], thin: list[Arc], threshold: float) -> tuple[Arc, ...]:
    """Join the likelihood's arcs and the ``thin`` ones, so that none is listed twice.

    The main arc stays first, unless a thin one replaces it. Then the most significant thin one
    leads.
    """
    if not thin:
        return fitted
    apart = np.array([[_apart(arc, other) for other in thin] for arc in fitted])
    errors = np.hypot.outer(*([float(a.eta_err / a.eta) for a in arcs] for arcs in (fitted, thin)))
    agrees = apart < _SAME_ARC * errors
    is_near = agrees | (apart < _BLEND)
    rows, columns = linear_sum_assignment(np.where(is_near, apart, 1e3))
    partner = {row: col for row, col in zip(rows, columns, strict=True) if is_near[row, col]}
    missed = [arc for index, arc in enumerate(thin) if index not in partner.values()]

    arcs = []
    for row, arc in enumerate(fitted):
        if row not in partner:
            # Between thin arcs that other screens stand for, a further one only fills their haze.
            if row == 0 or is_near[row].sum() < 2:
                arcs.append(arc)
            continue
        crest = thin[partner[row]]
        # Arcs that the likelihood blends or lacks draw its others aside. But the crest of a 2-D
        # screen lies inside its edge, so there the likelihood knows better.
        is_drawn = is_near[row].sum() > 1 or (bool(missed) and arc.eta_kind == "axis")
        if agrees[row, partner[row]]:
            is_better = arc.eta_err <= crest.eta_err
        else:
            # A ridge that the search alone would not list cannot overrule a fitted screen.
            is_better = crest.significance < threshold
        arcs.append(crest if is_drawn and not is_better else arc)
    ranked, main = sorted(arcs + missed, key=lambda arc: -arc.significance), arcs[0]
    if main.screen_kind == "thin":
        main = next(arc for arc in ranked if arc.screen_kind == "thin")
    return main, *(arc for arc in ranked if arc is not main)


def _apart(fitted: Arc, thin: Arc) -> float:
    """Return how far in ln η a thin arc lies outside the span from a screen's edge to its axis."""
    low, high = np.fmin(fitted.eta, fitted.eta_edge), np.fmax(fitted.eta, fitted.eta_axis)
    return abs(float(np.log(thin.eta / np.clip(thin.eta, low, high))))
