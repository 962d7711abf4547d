"""The secondary spectrum as the plain double sum: the reference for the fast transforms."""

import astropy.units as u
import numpy as np


def direct_spectrum(dyn, doppler, delay, method="nut", taper=1.0):
    t = dyn.time.to_value(u.s)
    t = t - (t[0] + t[-1]) / 2
    nu = dyn.frequency.to_value(u.MHz)
    nu0 = (nu[0] + nu[-1]) / 2
    flux = dyn.flux.astype(float)
    flux = np.nan_to_num(flux - np.nanmean(flux)) * taper
    stretch = nu / nu0 if method == "nut" else np.ones_like(nu)
    conjugate = 2 * nu0 - nu0**2 / nu if method == "wavelength" else nu
    half = np.array(
        [
            (flux * np.exp(-2j * np.pi * rate * np.outer(t, stretch))).sum(axis=0)
            for rate in doppler.to_value(u.Hz)
        ]
    )
    return half @ np.exp(-2j * np.pi * np.outer(conjugate, delay.to_value(u.us)))


def largest_error(values, reference):
    """The largest difference, in units of the reference's rms."""
    return np.abs(values - reference).max() / np.sqrt(np.mean(np.abs(reference) ** 2))
