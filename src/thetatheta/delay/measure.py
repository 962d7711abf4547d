"""From a dynamic spectrum to its scattering delay, by the best means that it allows."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from thetatheta.core.arguments import checked
from thetatheta.core.delay import ScatteringDelay
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.fit import CurvatureFit
from thetatheta.core.scintles import Scintles
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature, Limits, Secondary
from thetatheta.core.wavefield import Wavefield
from thetatheta.curvature.choice import estimate
from thetatheta.delay.from_scintles import delay_from_scintles
from thetatheta.delay.from_screens import delay_from_screens
from thetatheta.delay.from_wavefield import delay_from_wavefield
from thetatheta.delay.turbulence import turbulence_index
from thetatheta.holography.retrieve import retrieve, starting_curvature
from thetatheta.holography.tiles import central_channels, part_of
from thetatheta.spectra.cleaning.clean import ready_to_measure
from thetatheta.spectra.noise import has_mean
from thetatheta.spectra.scintles import scintle_sizes
from thetatheta.spectra.secondary import secondary_spectrum

# In σ of the screens' delay. A wavefield that is further from it has gone astray.
_AGREEMENT = 2.5
_OFF_CENTRE = "the image lies to one side, which may add up to {:.2g} µs"
_NO_MEAN = "the flux has no mean, so the share of the light that is scattered is unknown"


@checked
def measure_delay(
    dyn: DynamicSpectrum, fit: CurvatureFit | None = None, field: Wavefield | None = None
) -> ScatteringDelay:
    """Measure the mean delay that scattering adds to the pulse, as the pipeline does by default.

    Intensities cannot show a delay that all rays share. So the result holds neither the dispersive
    delay, nor that of a wedge of plasma which moves the whole image.

    Parameters
    ----------
    dyn : DynamicSpectrum
        It is cleaned first, unless it comes from `clean`.
    fit : CurvatureFit, optional
        What `measure_curvature` gave for the same observation. Its screens are then used, which
        saves most of the time. A fit from `open_results`, or of the method ``"arc"``, has none, so
        they are fitted anew.
    field : Wavefield, optional
        What `retrieve_wavefield` gave for it. By default that is called where it can help.

    Returns
    -------
    ScatteringDelay
        Check ``measured``: with no delay, ``delay`` is NaN and ``message`` says why.

    Examples
    --------
    >>> result = tt.measure_delay(tt.simulate_observation(shape=(64, 128), seed=1))
    >>> print(result.measured, result.delay.unit, result.delay < result.limit)
    True us True
    """
    dyn = ready_to_measure(dyn)
    spec = secondary_spectrum(dyn, window=Secondary.window)
    has_no_arc = fit is not None and not fit.detected and fit.scan is not None
    if fit is None or not (fit._screens or has_no_arc):
        fit = estimate(dyn, spec, Curvature())
    elif fit.frequency != spec.frequency or (fit._screens and not fit._screens.are_of(dyn)):
        raise InputError(
            "the fit is of another observation, or of this one cleaned in another way. Give "
            "measure_curvature and measure_delay the same dynamic spectrum."
        )
    if field is not None and not _is_field_of(field, dyn):
        raise InputError("the wavefield is of another observation: its times or its band differ.")
    return _delay_of(dyn, spec, fit, field=field)


def measure_all(
    dyn: DynamicSpectrum, spec: SecondarySpectrum, settings: Curvature
) -> tuple[CurvatureFit, Scintles, ScatteringDelay]:
    """Return a cleaned observation's curvature and scintles, and the delay that they lead to."""
    scintles, fit = scintle_sizes(dyn), estimate(dyn, spec, settings)
    return fit, scintles, _delay_of(dyn, spec, fit, scintles)


def _delay_of(
    dyn: DynamicSpectrum,
    spec: SecondarySpectrum,
    fit: CurvatureFit,
    scintles: Scintles | None = None,
    field: Wavefield | None = None,
) -> ScatteringDelay:
    """Return the delay of a fit's screens, or else that of the scintles."""
    if not has_mean(dyn.flux):
        delay = ScatteringDelay.none(spec.frequency, _NO_MEAN)
    elif fit._screens is None:
        delay = delay_from_scintles(dyn, scintles or scintle_sizes(dyn), spec)
    else:
        delay = _delay_from_arcs(dyn, fit, field)
    return replace(delay, simulated=dyn.simulated)


@threadpool_limits.wrap(limits=1, user_api="blas")
def _delay_from_arcs(
    dyn: DynamicSpectrum, fit: CurvatureFit, field: Wavefield | None
) -> ScatteringDelay:
    """Return the screens' delay, or the wavefield's where that is trusted and more precise."""
    best, bare = fit._screens.fits()
    result = delay_from_screens(best, bare, fit.frequency)
    if not result.measured:
        return result
    index, index_err = turbulence_index(best, result.delay.value)
    if finer := _finer_delay(dyn, fit, field, result):
        agrees = abs(finer.delay - result.delay) < _AGREEMENT * result.delay_err
        if agrees and finer.delay_err / abs(finer.delay) < result.delay_err / result.delay:
            result = finer
    if result.centre_delay > result.delay_err:
        result = replace(result, message=_OFF_CENTRE.format(result.centre_delay.value))
    return replace(result, turbulence_index=index, turbulence_index_err=index_err)


def _finer_delay(
    dyn: DynamicSpectrum, fit: CurvatureFit, field: Wavefield | None, rough: ScatteringDelay
) -> ScatteringDelay | None:
    """Return the delay of a trusted wavefield, if the band is wide enough to resolve it."""
    middle = part_of(dyn, central_channels(dyn.flux.shape))
    if rough.delay * np.ptp(middle.frequency) < 1:
        return None
    if field is None:
        middle = fit._screens.steady(middle)
        field = retrieve(middle, starting_curvature(fit, middle), "free", Limits())
    return delay_from_wavefield(field, middle, rough) if field.trusted else None


def _is_field_of(field: Wavefield, dyn: DynamicSpectrum) -> bool:
    """Return whether a field spans a cleaned observation, which may have been trimmed."""
    return all(
        whole[0] <= part[0] and part[-1] <= whole[-1]
        for whole, part in [(field.time, dyn.time), (field.frequency, dyn.frequency)]
    )
