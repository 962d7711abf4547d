"""From a dynamic spectrum to its curvature."""

import astropy.units as u

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.fit import CurvatureFit
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import CURVATURE_METHODS, Curvature, Secondary
from thetatheta.core.units import require_unit
from thetatheta.curvature.arc import fit_arc
from thetatheta.curvature.slope import fit_slope
from thetatheta.spectra.cleaning import clean
from thetatheta.spectra.secondary import secondary_spectrum


def measure_curvature(
    dyn: DynamicSpectrum,
    method: str = Curvature.method,
    *,
    eta_min: u.Quantity | None = None,
    eta_max: u.Quantity | None = None,
) -> CurvatureFit:
    """Measure the curvature of the main arc, as the pipeline does by default.

    Parameters
    ----------
    dyn : DynamicSpectrum
        It is cleaned first, unless it comes from `clean`.
    method : {"auto", "arc", "slope"}
    eta_min, eta_max : Quantity, optional
        Limits of the search, at the centre of the band. None are needed.

    Returns
    -------
    CurvatureFit
        Check ``detected``: with no arc, ``eta`` is NaN and ``message`` says why.
    """
    low, high = (
        None if limit is None else float(require_unit(limit, u.s**3, name).value)
        for name, limit in {"eta_min": eta_min, "eta_max": eta_max}.items()
    )
    settings = Curvature(method, low, high)
    if dyn.mask is None:
        dyn = clean(dyn)
    return estimate(dyn, secondary_spectrum(dyn, window=Secondary.window), settings)


def estimate(dyn: DynamicSpectrum, spec: SecondarySpectrum, settings: Curvature) -> CurvatureFit:
    """Run the settings' estimator on a cleaned dynamic spectrum and its secondary spectrum."""
    if settings.method not in CURVATURE_METHODS:
        raise InputError(f"unknown method {settings.method!r}; choose from {CURVATURE_METHODS}.")
    arc = fit_arc(spec, settings)
    return fit_slope(spec, settings, arc) if settings.method == "slope" else arc
