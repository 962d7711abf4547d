"""The geometry of a thin screen."""

import astropy.units as u
import numpy as np

SPEED_OF_LIGHT = 299_792_458 * u.m / u.s
SCALED_VELOCITY_UNIT = u.km / u.s / u.pc**0.5


def scaled_velocity(eta: u.Quantity, frequency: u.Quantity) -> u.Quantity:
    """Return |V_eff cos β| / √D_eff, which unlike η does not depend on frequency."""
    return (np.sqrt(SPEED_OF_LIGHT / (2 * eta)) / frequency).to(SCALED_VELOCITY_UNIT)
