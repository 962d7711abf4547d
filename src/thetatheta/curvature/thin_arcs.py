"""Add the thin arcs that the likelihood cannot separate, with its few screens and pixels."""

from dataclasses import replace

import astropy.units as u
import numpy as np
from scipy.optimize import linear_sum_assignment

from thetatheta.core.budget import errors_of
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import Arc, SearchCurve
from thetatheta.core.pixels import ALL_PIXELS, Pixels
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature
from thetatheta.curvature.crest.course import PROOF_AMONG_ARCLETS, ThinRidge
from thetatheta.curvature.crest.plane import compressed_plane
from thetatheta.curvature.crest.ridges import Ridges
from thetatheta.curvature.crest.thin import SAME_ARC, thin_ridges
from thetatheta.curvature.evidence import probability_of_arc
from thetatheta.curvature.likelihood.estimator import LikelihoodResult
from thetatheta.spectra.missing import mean_present
from thetatheta.spectra.secondary import secondary_spectrum

# Of a larger observation only the middle of the band is used, which bounds the memory. The length
# of the track, which is what separates arcs, is kept.
_MOST_SAMPLES = 2**22
_FEWEST_CHANNELS = 64
# In ln η: one screen of the likelihood can stand for thin arcs that are this far from it.
_BLEND = 0.3
# The flux's variance over its squared mean is 1 − p², if one image has the share p of the power.
# Beyond this, over 30% of the power is scattered, and other images are bright too.
_WEAK_SCINTILLATION = 0.5


def with_thin_arcs(
    screens: LikelihoodResult, search: SearchCurve, frequency: u.Quantity, settings: Curvature
) -> tuple[LikelihoodResult, SearchCurve]:
    """Return the likelihood's arcs with the thin ones that it missed or blended.

    The ridge ``search`` is then raised to the thin ridges' significance too. All curvatures hold at
    the ``frequency``.
    """
    # Each thin arc would be one more 1-D screen.
    if settings.imposes_model and not (settings.screen == "1d" and settings.arcs is None):
        return screens, search
    thin, sharp = _thin_arcs(screens, frequency, settings)
    arcs = _merged(screens.arcs, thin, settings.min_significance)
    if sharp is None or not any(arc.screen_kind == "thin" for arc in arcs):
        return screens, search
    # What the likelihood left open was about its own, coarser list.
    result = replace(screens, arcs=arcs, remarks=())
    score = np.interp(search.eta.value, sharp.eta.value, sharp.score, 0, 0)
    return result, replace(search, score=np.maximum(search.score, score))


def _thin_arcs(
    screens: LikelihoodResult, frequency: u.Quantity, settings: Curvature
) -> tuple[list[Arc], SearchCurve | None]:
    """Return the thin arcs, if there are several, and the curve of the search for them."""
    ridges, search, spec = find_thin_ridges(
        screens.steady, settings.min_significance, settings.pixels
    )
    if search is None:
        return [], None
    to_frequency = float(spec.frequency / frequency)
    # The curvature of the parabola τ = f_D², in pixels.
    unit = (spec.delay_step / spec.doppler_step**2).to(u.s**3) * to_frequency**2

    def arc_of(ridge: ThinRidge) -> Arc:
        """Return a ridge, which is in pixels, as an arc."""
        eta = unit / ridge.coefficient**2
        errors = errors_of(eta, {"noise": 2 * ridge.noise, "pixels": 2 * ridge.bias})
        # A ridge is accepted only if it also reaches the threshold along its clear stretches.
        proof = max(ridge.significance, settings.min_significance)
        return Arc(
            eta=eta,
            significance=ridge.significance,
            asymmetry=ridge.asymmetry,
            fill=np.nan,
            eta_crest=eta,
            eta_crest_err=errors["eta_err"],
            screen_kind="thin",
            doppler_offset=-ridge.apex * spec.doppler_step / to_frequency,
            misfit=screens.arcs[0].misfit,
            eta_axis=eta,
            eta_axis_err=errors["eta_err"],
            eta_kind="axis",
            probability=probability_of_arc(proof, settings.min_significance),
            **errors,
        )

    arcs = list(map(arc_of, ridges))
    return arcs, SearchCurve(unit / search.coefficient[::-1] ** 2, search.significance[::-1])


def find_thin_ridges(
    dyn: DynamicSpectrum, threshold: float, pixels: Pixels = ALL_PIXELS
) -> tuple[list[ThinRidge], Ridges | None, SecondarySpectrum]:
    """Return the result of `thin_ridges` for an observation, and the spectrum that it was run on.

    One thin line for each screen is true of weak scintillation. In strong scintillation, a screen's
    bright images draw further lines, so a ridge needs more proof there.
    """
    dyn = _middle_of_band(dyn)
    if not _scintillates_weakly(dyn):
        threshold *= PROOF_AMONG_ARCLETS
    spec = secondary_spectrum(dyn, "wavelength", "hann")
    return *thin_ridges(compressed_plane(spec, pixels), threshold), spec


def _scintillates_weakly(dyn: DynamicSpectrum) -> bool:
    """Return whether the scintillation's variance is small against the squared mean flux."""
    mean = float(mean_present(dyn.flux))
    change = np.asarray(dyn.flux) - mean
    # Neighbouring samples share their scintillation, but not their noise.
    variance = float(mean_present(change[1:] * change[:-1]))
    return variance < _WEAK_SCINTILLATION * mean**2


def _middle_of_band(dyn: DynamicSpectrum) -> DynamicSpectrum:
    """Return as many of the central channels as the search has time for."""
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
    apart = np.abs(np.log([[factor_outside(arc, each.eta) for each in thin] for arc in fitted]))
    agrees = np.array([[_agree(arc, each) for each in thin] for arc in fitted])
    is_near = agrees | (apart < _BLEND)
    partners = _closest_pairs(apart, is_near)
    missed = [arc for index, arc in enumerate(thin) if index not in partners.values()]

    arcs = []
    for row, arc in enumerate(fitted):
        is_blend = is_near[row].sum() > 1
        if row in partners:
            # Arcs that the likelihood blends or lacks draw its others aside. But the crest of a 2-D
            # screen lies inside its edge, so there the likelihood knows better.
            may_be_drawn_aside = is_blend or (bool(missed) and arc.eta_kind == "axis")
            arcs.append(_better(arc, thin[partners[row]], threshold) if may_be_drawn_aside else arc)
        # Between thin arcs that other screens stand for, a further one only fills their haze.
        elif row == 0 or not is_blend:
            arcs.append(arc)
    return _ranked(arcs + missed)


def factor_outside(arc: Arc, eta: u.Quantity) -> float:
    """Return ``eta`` over the nearest curvature between an arc's edge and its axis.

    The crest of a tilted screen may lie anywhere between those two, and there the factor is 1.
    """
    low, high = np.fmin(arc.eta, arc.eta_edge), np.fmax(arc.eta, arc.eta_axis)
    return float(eta / np.clip(eta, low, high))


def _agree(fitted: Arc, thin: Arc) -> bool:
    error = np.hypot(float(fitted.eta_err / fitted.eta), float(thin.eta_err / thin.eta))
    return bool(abs(np.log(factor_outside(fitted, thin.eta))) < SAME_ARC * error)


def _closest_pairs(apart: np.ndarray, is_near: np.ndarray) -> dict[int, int]:
    """Pair as many rows with columns that are near as can be, and return each row's column."""
    rows, columns = linear_sum_assignment(np.where(is_near, apart, 1 + apart.sum()))
    return {row: col for row, col in zip(rows, columns, strict=True) if is_near[row, col]}


def _better(fitted: Arc, thin: Arc, threshold: float) -> Arc:
    """Choose between two measurements of one arc, of which the fitted one may be drawn aside."""
    # Either is evidence that the arc exists.
    thin = replace(thin, probability=float(np.fmax(fitted.probability, thin.probability)))
    if _agree(fitted, thin):
        return fitted if fitted.eta_err <= thin.eta_err else thin
    # A ridge that the search alone would not list cannot overrule a fitted screen.
    return fitted if thin.significance < threshold else thin


def _ranked(arcs: list[Arc]) -> tuple[Arc, ...]:
    """Order the arcs by their significance, behind the main one."""
    ranked, main = sorted(arcs, key=lambda arc: -arc.significance), arcs[0]
    if main.screen_kind == "thin":
        main = next(arc for arc in ranked if arc.screen_kind == "thin")
    return main, *(arc for arc in ranked if arc is not main)
