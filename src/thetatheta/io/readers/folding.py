"""How a PSRFITS archive was folded: each row's spin frequency, and so its dispersion in turns."""

import numpy as np
from astropy.io import fits
from numpy.polynomial import chebyshev, polynomial

from thetatheta.core.errors import InputError
from thetatheta.io.readers.fits_header import Cards

# s MHz² cm³/pc, by the convention of pulsar timing.
_DISPERSION = 1 / 2.41e-4


def dispersion_turns(
    hdus: fits.HDUList, cards: Cards, mjd: np.ndarray, frequency: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the dispersive delay in turns of the pulsar, as two factors.

    They are each row's spin frequency, and the delay in seconds at each ``frequency[row,
    channel]``, which may have one row for all. The delays are 0 if the archive is dedispersed
    already.
    """
    history = column(hdus, "HISTORY", "DEDISP")
    if history is not None and history[-1]:
        return np.ones(mjd.size), np.zeros(frequency.shape)
    timing = _timing(hdus)
    earlier = column(hdus, "HISTORY", "DM")
    given = [cards.number("DM"), None if earlier is None else float(earlier[-1])]
    given += [timing.get("DM"), cards.number("CHAN_DM")]
    given = [value for value in given if value is not None and np.isfinite(value)]
    if not given:
        raise InputError(
            "the archive is not dedispersed and gives no DM. Dedisperse it with pam -D."
        )
    measure, centre = next((value for value in given if value), 0.0), frequency[0].mean()
    rates = _spin_frequencies(hdus, mjd, centre)
    if rates is None:
        if not (timing.get("F0") or cards.number("TBIN")):
            raise InputError("the archive gives no period, which dedispersion needs.")
        bin_width = cards.number("TBIN") or 0
        rates = np.full(mjd.size, timing.get("F0") or 1 / (bin_width * int(cards.text("NBIN"))))
        cards.notes.append("there is no PERIOD or predictor, so dedispersed with a steady spin")
    return rates, _DISPERSION * measure * (frequency**-2.0 - centre**-2.0)


def _timing(hdus: fits.HDUList) -> dict[str, float]:
    """Return the DM and F0 of the ephemeris that the archive was folded with, if it has them."""
    timing = {}
    # Before 2009 the ephemeris was a table, with the spin in whole and fractional mHz.
    measure, whole, fraction = (column(hdus, "PSREPHEM", name) for name in ("DM", "IF0", "FF0"))
    if measure is not None:
        timing["DM"] = float(measure[-1])
    if whole is not None and fraction is not None:
        timing["F0"] = (float(whole[-1]) + float(fraction[-1])) / 1000
    lines = column(hdus, "PSRPARAM", "PARAM")
    for line in () if lines is None else lines:
        key, value, *_ = *str(line).upper().split(), "", ""
        if key in ("DM", "F0"):
            timing[key] = float(value.replace("D", "E"))
    return timing


def column(hdus: fits.HDUList, table: str, name: str) -> np.ndarray | None:
    """Return a column of a table, or None if there is no such column or no row."""
    present = table in hdus and name in hdus[table].columns.names and hdus[table].header["NAXIS2"]
    return hdus[table].data[name] if present else None


def _spin_frequencies(hdus: fits.HDUList, mjd: np.ndarray, centre: float) -> np.ndarray | None:
    """Return the spin frequency at each date, from the best source that the archive has."""
    periods, rates = column(hdus, "SUBINT", "PERIOD"), column(hdus, "POLYCO", "REF_F0")
    if periods is not None and (periods > 0).all():
        return 1 / np.asarray(periods, float)
    if rates is not None and (rates > 0).all():
        return _from_polyco(hdus, mjd, np.asarray(rates, float))
    if (lines := column(hdus, "T2PREDICT", "PREDICT")) is not None:
        return _from_chebyshev(" ".join(map(str, lines)), mjd, centre)
    return None


def _from_polyco(hdus: fits.HDUList, mjd: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Return the spin frequencies that tempo's polyco predicts.

    Its phase is a polynomial in the minutes since the nearest block's epoch.
    """
    epochs, terms = (column(hdus, "POLYCO", name) for name in ("REF_MJD", "COEFF"))
    if epochs is None or terms is None:
        return np.full(mjd.size, rates[0])
    blocks = np.abs(mjd[:, None] - epochs).argmin(axis=1)
    slopes = polynomial.polyder(np.asarray(terms, float)[blocks].T)
    return rates[blocks] + polynomial.polyval(1440 * (mjd - epochs[blocks]), slopes, False) / 60


def _from_chebyshev(text: str, mjd: np.ndarray, centre: float) -> np.ndarray | None:
    """Return the spin frequencies that tempo2's predictor gives, or None if it is empty.

    Its phase is a Chebyshev series in time and frequency, with the first terms halved.
    """
    rates, distance = np.zeros(mjd.size), np.full(mjd.size, np.inf)
    for model in text.split("ChebyModel BEGIN")[1:]:
        words = model.partition("ChebyModel END")[0].split()
        times, band = (
            np.array(words[words.index(key) + 1 :][:2], float)
            for key in ("TIME_RANGE", "FREQ_RANGE")
        )
        terms = np.array(
            [word for word in words[words.index("COEFFS") :] if word != "COEFFS"], float
        )
        terms = terms.reshape(int(words[words.index("NCOEFF_TIME") + 1]), -1)
        terms[0] /= 2
        terms[:, 0] /= 2
        x, y = (2 * (v - ends.mean()) / np.diff(ends) for v, ends in [(mjd, times), (centre, band)])
        slope = chebyshev.chebval2d(x, np.broadcast_to(y, x.shape), chebyshev.chebder(terms))
        nearer = np.abs(x) < distance
        rates[nearer] = (2 * slope / np.diff(times) / 86400)[nearer]
        distance[nearer] = abs(x[nearer])
    return rates if np.isfinite(distance).all() else None
