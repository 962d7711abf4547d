"""From a dynamic spectrum to its curvature."""

import astropy.units as u

from thetatheta.core.arguments import checked
from thetatheta.core.dynamic import DynamicSpectrum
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
) -> CurvatureFit:
    """Find the arcs τ = η f_D² in an observation, and measure their curvatures η.

    This is what the pipeline does by default. It takes some seconds.

    Parameters
    ----------
    dyn : DynamicSpectrum
        It is cleaned first, unless it comes from `clean`.
    method : {"auto", "arc", "slope", "coherent", "likelihood"}
        ``"auto"`` is the likelihood, refined by the coherent fit where the screen is 1-D.
    eta_min, eta_max : Quantity, optional
        Limits of the search, at the centre of the band. None are needed.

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
    """
    low, high = (
        None if limit is None else float(require_unit(limit, u.s**3, name).value)
        for name, limit in {"eta_min": eta_min, "eta_max": eta_max}.items()
    )
    settings = Curvature(method, low, high)
    dyn = ready_to_measure(dyn)
    return estimate(dyn, secondary_spectrum(dyn, window=Secondary.window), settings)
