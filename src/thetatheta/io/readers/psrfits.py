"""Fold-mode PSRFITS: the pulse's flux in each subintegration and channel, by a matched profile."""

from collections.abc import Iterator

import astropy.units as u
import numpy as np
import scipy.fft
from astropy.io import fits
from scipy.ndimage import uniform_filter1d

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.sampling import snap_rounding
from thetatheta.core.settings import Reading
from thetatheta.io.readers.arrays import check_size
from thetatheta.io.readers.fits_header import Cards

# s MHz² cm³/pc, by the convention of pulsar timing.
_DISPERSION = 1 / 2.41e-4
_COLUMNS = ("OFFS_SUB", "DAT_FREQ", "DAT_WTS", "DAT_OFFS", "DAT_SCL", "DATA")
_OFF_PULSE_SHARE = 0.15


def read_psrfits(hdus: fits.HDUList, settings: Reading) -> DynamicSpectrum:
    """Read one subintegration at a time, twice: for the mean profile, then for the fluxes."""
    table = hdus["SUBINT"]
    cards = Cards(table.header, hdus[0].header)
    if cards.text("OBS_MODE").upper() == "SEARCH":
        raise InputError("this is search-mode PSRFITS. Fold it first, as with dspsr.")
    rows = table.header["NAXIS2"]
    channels, bins = (int(cards.number(key) or 0) for key in ("NCHAN", "NBIN"))
    if min(rows, channels) < 2:
        raise InputError(
            f"the archive has {rows} subintegration(s) and {channels} channel(s), so it holds no "
            "dynamic spectrum. Use one that has not been scrunched."
        )
    check_size((rows, channels), settings)
    if absent := [name for name in _COLUMNS if name not in table.columns.names]:
        raise InputError(f"the SUBINT table lacks {', '.join(absent)}.")
    if bins < 4:
        raise InputError(f"the profile has {bins} bin(s), too few to tell pulse from baseline.")

    frequency = np.median(np.asarray(table.data["DAT_FREQ"], float), axis=0)
    frequency = snap_rounding(
        frequency, float(np.spacing(np.float32(frequency.max()))), np.arange(channels)
    )
    turns = _dispersion(hdus, cards, frequency)
    template, mean = _template(
        np.sum([_sum_of_channels(h) for h in _harmonics(table, turns)], axis=0), bins
    )
    flux = [(harmonics @ template.conj()).real for harmonics in _harmonics(table, turns)]

    day, seconds, rest = (cards.number(f"STT_{key}") for key in ("IMJD", "SMJD", "OFFS"))
    return DynamicSpectrum(
        (np.array(flux) * mean / np.sum(np.abs(template) ** 2)).astype(np.float32),
        np.array(table.data["OFFS_SUB"], float) * u.s,
        frequency * u.MHz,
        None if day is None else day + ((seconds or 0) + (rest or 0)) / 86400,
        cards.text("SRC_NAME").strip("*") or None,
        notes=cards.assumptions(),
    )


def _harmonics(table: fits.BinTableHDU, turns: np.ndarray) -> Iterator[np.ndarray]:
    """Yield each subintegration's dedispersed total intensity as [channel, harmonic].

    Harmonic 0, the baseline, is removed. Channels of zero weight are NaN.
    """
    channels, bins = turns.size, table.header["NBIN"]
    kind, count = str(table.header.get("POL_TYPE", "")).strip().upper(), table.header["NPOL"]
    if count > 1 and not kind.startswith(("AABB", "IQUV", "STOKE", "LLRR", "XXYY", "RRLL")):
        raise InputError(f"POL_TYPE {kind!r} with {count} polarisations is not understood.")
    used = 1 if count == 1 or kind.startswith(("IQUV", "STOKE")) else 2
    shift = np.exp(2j * np.pi * np.outer(turns, np.arange(bins // 2 + 1)))
    shift[:, 0] = 0
    data = table.data
    for row in range(len(data)):
        # Some writers give one scale for all polarisations. Offsets are part of the baseline.
        scales = np.reshape(data["DAT_SCL"][row], (-1, channels, 1))[:used]
        total = np.sum(
            np.reshape(data["DATA"][row], (count, channels, bins))[:used] * scales,
            axis=0,
            dtype=float,
        )
        total[~(data["DAT_WTS"][row] > 0) | (np.ptp(total, axis=1) == 0)] = np.nan
        yield scipy.fft.rfft(total) * shift


def _sum_of_channels(harmonics: np.ndarray) -> np.ndarray:
    """Sum the channels, without those so loud that they must be interference."""
    power = np.sum(np.abs(harmonics) ** 2, axis=1)
    present = np.isfinite(power)
    return harmonics[
        present & (power <= 100 * np.median(power[present]) if present.any() else present)
    ].sum(axis=0)


def _template(harmonics: np.ndarray, bins: int) -> tuple[np.ndarray, float]:
    """Return the mean profile's harmonics without those that are noise, and its mean flux."""
    power = np.abs(harmonics) ** 2
    if not power.any():
        raise InputError("every sample is zero or missing.")
    noise = np.median(power[power.size // 2 :]) / np.log(2)
    last = max(1, int(np.cumsum(power[1:] - 2 * noise).argmax()) + 1)
    # A pulse one bin wide fills every harmonic, and then they cannot tell the noise.
    template = harmonics * (np.arange(power.size) <= last) if power[1] > 10 * noise else harmonics
    profile = scipy.fft.irfft(template, bins)
    baseline = uniform_filter1d(profile, max(1, int(_OFF_PULSE_SHARE * bins)), mode="wrap").min()
    return template, float(-baseline)


def _dispersion(hdus: fits.HDUList, cards: Cards, frequency: np.ndarray) -> np.ndarray:
    """Return each channel's delay in turns of the pulsar, or zeros if that is already removed."""
    table, history = hdus["SUBINT"], _column(hdus, "HISTORY", "DEDISP")
    if history is not None and history[-1]:
        return np.zeros(frequency.size)
    timing = {}
    for line in _column(hdus, "PSRPARAM", "PARAM") if "PSRPARAM" in hdus else ():  # type: ignore[union-attr]
        key, value, *_ = *str(line).upper().split(), "", ""
        if key in ("DM", "F0"):
            timing[key] = float(value.replace("D", "E"))
    given = [cards.number("DM"), timing.get("DM"), cards.number("CHAN_DM")]
    if all(value is None for value in given):
        raise InputError(
            "the archive is not dedispersed and gives no DM. Dedisperse it with pam -D."
        )
    measure = next((value for value in given if value), 0.0)
    periods, rates = _column(hdus, "SUBINT", "PERIOD"), _column(hdus, "POLYCO", "REF_F0")
    if periods is not None and periods[0] > 0:
        rate = 1 / np.mean(periods)
    elif rates is not None and rates[0] > 0:
        rate = rates[0]
    elif "F0" in timing:
        rate = timing["F0"]
    elif width := cards.number("TBIN"):
        rate = 1 / (width * table.header["NBIN"])
    else:
        raise InputError("the archive gives no period, which dedispersion needs.")
    return _DISPERSION * measure * rate * (frequency**-2.0 - frequency.mean() ** -2.0)


def _column(hdus: fits.HDUList, table: str, name: str) -> np.ndarray | None:
    present = table in hdus and name in hdus[table].columns.names and hdus[table].header["NAXIS2"]
    return hdus[table].data[name] if present else None
