"""Compare the images of two fields, such as those of two bands that were observed at once."""

import astropy.units as u
import numpy as np
from astropy.table import QTable
from scipy.spatial import KDTree

from thetatheta.core.arguments import checked
from thetatheta.core.errors import InputError
from thetatheta.core.wavefield import Wavefield

# These are in resolution elements. Two images match if they are this near.
_NEAR = 0.5
# The two origins may be this far apart, in Doppler rate and in delay.
_FURTHEST_SHIFT = 2.0
# Matches by chance are counted with one field's images slid so far along their parabola.
_SLIDES = (-14, -11, -8, -5, 5, 8, 11, 14)


@checked
def match_images(field: Wavefield, other: Wavefield) -> QTable:
    """Find the images that two fields share.

    An image stays at one angle. So it has the same delay in every band, and a Doppler rate in
    proportion to the frequency. Along a crowded line many match by chance, which is counted too.

    Parameters
    ----------
    field, other : Wavefield
        Both must be trusted.

    Returns
    -------
    astropy.table.QTable
        The ``images`` of ``field``, with ``match``, the row of ``other.images`` at the same place
        or −1, and that one's ``other_amplitude``. ``meta["matched"]`` counts the matches, and
        ``meta["by_chance"]`` is how many to expect of two unrelated lines of images.

    Examples
    --------
    >>> dyn = tt.simulate_observation("arclets", shape=(64, 512), seed=1)
    >>> low, high = (tt.retrieve_wavefield(band) for band in dyn.split(2))
    >>> images = tt.match_images(low, high)
    >>> print(images.meta["matched"] > images.meta["by_chance"])
    True
    """
    if not (field.trusted and other.trusted and field.images and other.images):
        raise InputError("only trusted fields that have images can be compared.")
    assert field.conjugate is not None and other.conjugate is not None
    assert other.parabolas is not None
    element = np.maximum(_resolution(field), _resolution(other))
    stretch = float(field.conjugate.frequency / other.conjugate.frequency)
    ours, theirs = _places(field.images) / element, _places(other.images) * [stretch, 1] / element
    eta = other.parabolas["eta"][0].to_value(u.us / u.Hz**2) / stretch**2
    eta *= element[0] ** 2 / element[1]

    match = _matches(ours, theirs)
    by_chance = [np.sum(_matches(ours, _slid(theirs, eta, by)) >= 0) for by in _SLIDES]
    table = field.images.copy()
    table["match"] = match
    table["other_amplitude"] = np.where(match >= 0, other.images["amplitude"][match], np.nan)
    table.meta = {"matched": int(np.sum(match >= 0)), "by_chance": float(np.mean(by_chance))}
    return table


def _resolution(field: Wavefield) -> np.ndarray:
    """Return that in Doppler rate and in delay, in Hz and µs."""
    return 1 / np.array([np.ptp(field.time.to_value(u.s)), np.ptp(field.frequency.to_value(u.MHz))])


def _places(images: QTable) -> np.ndarray:
    return np.column_stack([images["doppler"].to_value(u.Hz), images["delay"].to_value(u.us)])


def _matches(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Return the row of ``theirs`` at each of our places, or −1.

    Each field has an origin of its own. So theirs is first moved by the step that most pairs share.
    """
    pairs = KDTree(ours).sparse_distance_matrix(
        KDTree(theirs), _FURTHEST_SHIFT, np.inf, output_type="ndarray"
    )
    if not pairs.size:
        return np.full(len(ours), -1)
    steps = ours[pairs["i"]] - theirs[pairs["j"]]
    alike = max(KDTree(steps).query_ball_point(steps, _NEAR), key=len)
    distance, nearest = KDTree(theirs + steps[alike].mean(axis=0)).query(ours)
    return np.where(distance < _NEAR, nearest, -1)


def _slid(places: np.ndarray, eta: float, by: float) -> np.ndarray:
    """Move images along the parabola of curvature ``eta``, at their own distances from it."""
    rates = np.linspace(-2, 2, 4001) * (np.abs(places[:, 0]).max() + abs(by))
    length = np.append(0, np.cumsum(np.hypot(np.diff(rates), np.diff(eta * rates**2))))
    curve = np.column_stack([rates, eta * rates**2])
    nearest = KDTree(curve).query(places)[1]
    moved = np.interp(length[nearest] + by, length, rates)
    return places - curve[nearest] + np.column_stack([moved, eta * moved**2])
