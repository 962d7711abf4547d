"""From two telescopes' spectra, or from their visibility, to the lag between them."""

from collections.abc import Sequence
from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.table import QTable

from thetatheta.core.arguments import checked
from thetatheta.core.cross import CrossSpectrum, SeenArcs
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.fit import Arc, CurvatureFit
from thetatheta.core.telescopes import names_of
from thetatheta.curvature.measure import measure_curvature
from thetatheta.spectra.cleaning.clean import ready_to_measure
from thetatheta.stations.clocks import clock_offset
from thetatheta.stations.lags import THRESHOLD, ArcPhases, Lag
from thetatheta.stations.pair import NoOverlapError, Pair, Stretch
from thetatheta.stations.plane import Plane

_UNITS = {"eta": u.s**3, "duration": u.s, "lag": u.s, "lag_err": u.s}
_COLUMNS = ("arc", "eta", "mjd", "duration", "lag", "lag_err", "coherence")


@checked
def cross_spectrum(
    a: DynamicSpectrum, b: DynamicSpectrum | None = None, *, fit: CurvatureFit | None = None
) -> CrossSpectrum:
    """Measure how much later the scintillation pattern reaches a second telescope.

    Only the times and frequencies that both have are used. Their sampling, gaps and noise may
    differ. Each arc has a lag of its own, since each screen's pattern moves in its own way.

    Parameters
    ----------
    a, b : DynamicSpectrum
        Each needs its ``mjd``. They are cleaned first, unless they come from `clean`. A visibility
        is given alone.
    fit : CurvatureFit, optional
        The arcs of ``a``. By default they are measured, in ``b`` too if ``a`` shows none.

    Returns
    -------
    CrossSpectrum
        If the two do not overlap or show different patterns, it has no lag and says why.

    Examples
    --------
    A copy whose clock is 40 s ahead seems to see everything that much later:

    >>> dyn = tt.simulate_observation(shape=(64, 128), mjd=60000, seed=1)
    >>> late = tt.DynamicSpectrum(dyn.flux, dyn.time + 40 * u.s, dyn.frequency, dyn.mjd)
    >>> print(f"{tt.cross_spectrum(dyn, late).lag:.1f}")
    40.0 s
    """
    if b is None and a.visibility is None:
        raise InputError("cross_spectrum needs two dynamic spectra, or one visibility.")
    if b is not None and (a.visibility or b.visibility):
        raise InputError("a visibility is of two telescopes already, so give it alone.")
    if b is not None and None in (a.mjd, b.mjd):
        raise InputError("both spectra need an mjd, or their times cannot be compared.")
    cleaned = [ready_to_measure(each) for each in (a, b) if each is not None]
    if not overlap(cleaned):
        return crossed(cleaned, None)
    arcs = seen_arcs(cleaned[0], fit)
    if fit is None and not arcs.fit.detected and b is not None:
        arcs = seen_arcs(cleaned[1])
    return crossed(cleaned, arcs)


def seen_arcs(dyn: DynamicSpectrum, fit: CurvatureFit | None = None) -> SeenArcs:
    """Return a spectrum's arcs, with when and where they were seen."""
    place = None if dyn.telescope_xyz is None else np.atleast_2d(dyn.telescope_xyz.value).mean(0)
    return SeenArcs(fit or measure_curvature(dyn), dyn.mid_mjd, place)


def overlap(spectra: list[DynamicSpectrum]) -> bool:
    """Return whether spectra that have dates share any time and any frequency."""
    if len(spectra) == 1:
        return True
    times = np.array([each.mjd + each.time[[0, -1]].to_value(u.day) for each in spectra])
    bands = np.array([each.frequency[[0, -1]].value for each in spectra])
    return all(ends[:, 0].max() < ends[:, 1].min() for ends in (times, bands))


def crossed(spectra: list[DynamicSpectrum], arcs: SeenArcs | None) -> CrossSpectrum:
    """Return the cross-spectrum of two cleaned fluxes, or of one visibility."""
    result = _without_lag(spectra, arcs)
    try:
        pair = Pair.of_fluxes(*spectra) if len(spectra) == 2 else Pair.of_visibility(*spectra)
    except NoOverlapError as error:
        return replace(result, message=str(error))
    plane, frequency = Plane(pair), (np.mean(pair.band) * u.Hz).to(u.MHz)
    if plane.is_empty:
        return replace(result, message="whenever one has data, the other has a gap")
    result = replace(
        result,
        values=np.mean([plane.cross(each) for each in pair.stretches()], axis=0),
        doppler=(pair.doppler * u.Hz).to(u.mHz),
        delay=(pair.delay * u.s).to(u.us),
        frequency=frequency,
    )
    etas = _curvatures(arcs, frequency)
    if pair.is_visibility and not etas:
        return replace(result, message="a visibility gives a lag only along an arc, and has none")
    if len(spectra) == 2:
        offset, offset_err = clock_offset(*spectra) * u.s
        result = replace(result, clock_offset=offset, clock_offset_err=offset_err)

    rows, lacking = [], []
    for number, eta in etas.items() or [(0, np.nan)]:
        others = [each for each in etas.values() if each != eta]
        phases = ArcPhases(plane, plane.pixels_of(eta, others), eta)
        lag, rate, significance = phases.search()
        lags = phases.follow(lag, rate) if significance > THRESHOLD else []
        if pair.is_visibility and arcs:
            lags = _with_error_of_eta(lags, arcs.fit.arcs[number - 1])
        if not result.detected:
            result = _led_by(result, phases, lags, rate, significance)
        if not lags:
            lacking.append(str(number))
        rows += [(number, eta, pair.mjd + each.time / 86400, *each[1:]) for each in lags]
    return replace(result, lags=_table(rows), message=_message(result, bool(etas), lacking))


def _curvatures(arcs: SeenArcs | None, frequency: u.Quantity) -> dict[int, float]:
    """Return each arc's η in s³ at a ``frequency``, by its number."""
    if arcs is None or not arcs.fit.detected:
        return {}
    scale = float(arcs.fit.frequency / frequency) ** 2
    return {number: arc.eta.value * scale for number, arc in enumerate(arcs.fit.arcs, 1)}


def _with_error_of_eta(lags: list[Lag], arc: Arc) -> list[Lag]:
    """Widen the errors of a visibility's lags, which are in proportion to η."""
    share = float(arc.eta_err / arc.eta)
    return [each._replace(error=np.hypot(each.error, share * each.lag)) for each in lags]


def _led_by(
    result: CrossSpectrum, phases: ArcPhases, lags: list[Lag], rate: float, significance: float
) -> CrossSpectrum:
    """Return the result with one arc's lag in mid-night, and the phase as it is then."""
    if not lags:
        return replace(result, significance=max(significance, result.significance))
    plane, pair = phases.plane, phases.plane.pair
    time, _, lag, error, coherence = np.transpose(lags)
    middle = np.mean([each.middle for each in pair.stretches(lag.mean())])
    since = (time - middle) / (np.ptp(time) or 1)
    # Over some hours the Earth's turning makes the lag follow a parabola.
    powers = np.vander(since, min(time.size, 3), increasing=True)
    solver = np.linalg.pinv(powers / error[:, None])[0]
    central = solver @ (lag / error)
    if not pair.is_visibility:
        undone = [plane.cross(Stretch(*each[:2]), each.lag, rate) for each in lags]
        phase = np.exp(2j * np.pi * pair.doppler * central)[:, None]
        result = replace(result, values=np.mean(undone, axis=0) * phase)
    return replace(
        result,
        phases=_phase_table(phases.along_arc(result.values)),
        lag=central * u.s,
        lag_err=np.linalg.norm(solver) * u.s,
        coherence=float(np.average(coherence, weights=error**-2)),
        significance=significance,
    )


def _message(result: CrossSpectrum, has_arcs: bool, lacking: list[str]) -> str:
    if not result.detected:
        return (
            f"the two patterns match by only {result.significance:.1f}σ, so they differ or are too "
            "faint"
        )
    if not has_arcs:
        return "there is no arc, so the lag is that of the whole pattern"
    remarks = [f"no lag shows along arc {number}" for number in lacking]
    if result._is_visibility:
        remarks.append("the sign assumes that a delay τ gives a field the phase +2πντ")
    return "; ".join(remarks)


def _table(rows: Sequence[tuple[float, ...]]) -> QTable:
    return QTable(rows=rows or None, names=_COLUMNS, dtype=[int, *[float] * 6], units=_UNITS)


def _phase_table(rows: np.ndarray) -> QTable:
    columns = [(rows[:, 0] * u.Hz).to(u.mHz), *np.degrees(rows[:, 1:].T) * u.deg]
    return QTable(columns, names=("doppler", "phase", "phase_err"))


def _without_lag(spectra: list[DynamicSpectrum], arcs: SeenArcs | None) -> CrossSpectrum:
    """Return a result that says only whose it is."""
    names = [names_of(each.telescope, each.telescope_xyz) or [""] for each in spectra]
    first, second = [name for own in names for name in own]
    places = [each.telescope_xyz for each in spectra if each.telescope_xyz is not None]
    return CrossSpectrum(
        lag=np.nan * u.s,
        lag_err=np.nan * u.s,
        coherence=np.nan,
        significance=0.0,
        lags=_table([]),
        phases=_phase_table(np.zeros((0, 3))),
        clock_offset=np.nan * u.s,
        clock_offset_err=np.nan * u.s,
        values=np.zeros((0, 0), complex),
        doppler=[] * u.mHz,
        delay=[] * u.us,
        frequency=np.nan * u.MHz,
        telescopes=(first, second),
        telescope_xyz=np.vstack(places) if len(places) == len(spectra) else None,
        message="",
        simulated=any(each.simulated for each in spectra),
        _arcs=arcs,
        _is_visibility=len(spectra) == 1,
    )
