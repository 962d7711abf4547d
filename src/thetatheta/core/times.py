"""Time scales. Observations' epochs are in UTC, and orbits in TDB, which is TT to within 2 ms."""

import warnings

import erfa
import numpy as np


def tai_less_utc(mjd: np.ndarray | float) -> np.ndarray:
    """Return the leap seconds, from the table built into ERFA, so that none is fetched."""
    # Years beyond that table count as having no new ones.
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        return erfa.dat(*erfa.jd2cal(erfa.DJM0, mjd))


def terrestrial_time(utc: np.ndarray) -> np.ndarray:
    """Return the MJDs in TT for those in UTC."""
    return utc + (tai_less_utc(utc) + erfa.TTMTAI) / erfa.DAYSEC
