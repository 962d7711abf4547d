"""From a dynamic spectrum to its curvature."""

import astropy.units as u

from thetatheta.core.arguments import checked
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.fit import CurvatureFit
from thetatheta.core.settings import Curvature, Secondary
from thetatheta.core.units import require_unit
from thetatheta.curvature.choice import estimate
from thetatheta.spectra.cleaning.clean import ready_to_measure
from thetatheta.spectra.secondary import secondary_spectrum


@checked
def measure_curvature(
    dyn: DynamicSpectrum,
    method: str = Curvature.method,
    *,
    eta_min: u.Quantity | None = None,
    eta_max: u.Quantity | None = None,
    screen: str = Curvature.screen,
    tilt: u.Quantity | None = None,
    arcs: int | None = None,
    delay_min: u.Quantity | None = None,
    delay_max: u.Quantity | None = None,
    doppler_min: u.Quantity | None = None,
    arm: str = Curvature.arm,
) -> CurvatureFit:
    """Find the arcs τ = η f_D² in an observation, and measure their curvatures η.

    This is what the pipeline does by default. It takes some seconds. Nothing needs to be set, and
    the result says what was.

    Parameters
    ----------
    dyn : DynamicSpectrum
        It is cleaned first, unless it comes from `clean`.
    method : {"auto", "arc", "slope", "coherent", "likelihood"}
        ``"auto"`` is the likelihood, refined by the coherent fit where the screen is 1-D.
    eta_min, eta_max : Quantity, optional
        Only arcs between these are given, and one is sought there however faint the ridges are.
        They hold at the centre of the band.
    screen : {"auto", "1d", "isotropic", "anisotropic"}
        The kind of every screen. An anisotropic one has its tilt fitted even if the data hardly
        show it.
    tilt : Quantity, optional
        The angle between the screens' axis and the velocity, from 0 to below 90°.
    arcs : int, optional
        The number of arcs within the limits on η, from 1 to 4.
    delay_min, delay_max, doppler_min : Quantity, optional
        Only the pixels of the secondary spectrum within these limits on τ and on the size of f_D
        count.
    arm : {"both", "left", "right"}
        The arm that counts. The left one has f_D < 0.

    Returns
    -------
    CurvatureFit
        Check ``detected``: with no arc, ``eta`` is NaN and ``message`` says why.

    Examples
    --------
    >>> dyn = tt.simulate_observation(eta=0.05 * u.s**3, shape=(64, 128), seed=1)
    >>> fit = tt.measure_curvature(dyn)
    >>> print(fit.detected, f"{fit.eta:.3f}", fit.arcs[0].eta_kind)
    True 0.050 s3 axis
    >>> tt.measure_curvature(dyn, screen="1d", arm="left").imposed
    '1-D screens, the left arm'
    """
    settings = Curvature(
        method=method,
        eta_min=_number(eta_min, u.s**3, "eta_min"),
        eta_max=_number(eta_max, u.s**3, "eta_max"),
        screen=screen,
        tilt=_number(tilt, u.deg, "tilt"),
        arcs=arcs,
        delay_min=_number(delay_min, u.us, "delay_min"),
        delay_max=_number(delay_max, u.us, "delay_max"),
        doppler_min=_number(doppler_min, u.mHz, "doppler_min"),
        arm=arm,
    )
    dyn = ready_to_measure(dyn)
    return estimate(dyn, secondary_spectrum(dyn, window=Secondary.window), settings)


def _number(value: u.Quantity | None, unit: u.UnitBase, name: str) -> float | None:
    """Return an optional Quantity as a number in the settings' unit."""
    if value is None:
        return None
    value = require_unit(value, unit, name)
    if not value.isscalar:
        raise InputError(f"{name} must be one value, not {value}.")
    return float(value.value)
