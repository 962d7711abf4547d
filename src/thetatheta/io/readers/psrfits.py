"""Fold-mode PSRFITS: the profiles of an archive, one subintegration at a time."""

from collections.abc import Iterator
from functools import partial

import astropy.units as u
import numpy as np
import scipy.fft
from astropy.io import fits

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.sampling import snap_rounding
from thetatheta.core.settings import Reading
from thetatheta.io.readers.arrays import check_size
from thetatheta.io.readers.fits_header import Cards
from thetatheta.io.readers.folding import column, dispersion_turns
from thetatheta.io.readers.matching import Folded, matched_flux
from thetatheta.io.readers.parts import Part, Place, copied, release
from thetatheta.io.readers.telescope import telescope_in

_COLUMNS = ("OFFS_SUB", "DAT_FREQ", "DAT_WTS", "DATA")
# In MHz. PSRCHIVE rounds a channel's frequency to this when it averages.
_KILOHERTZ = 1e-3


def read_psrfits(hdus: fits.HDUList, settings: Reading, part: Part) -> DynamicSpectrum:
    """Return the pulse's flux in each subintegration and channel of an archive."""
    folded = folded_of(hdus, settings, part)
    if folded.time.size < 2:
        raise InputError(
            "the archive has 1 subintegration, so it holds no dynamic spectrum. Use one that has "
            "not been scrunched, or the setting `join` if each file has one."
        )
    return matched_flux(folded)


def folded_of(hdus: fits.HDUList, settings: Reading, part: Part) -> Folded:
    """Return an archive's axes, and the means to go through its profiles while it is open."""
    table = hdus["SUBINT"]
    cards = Cards(table.header, hdus[0].header)
    rows, _, bins = _checked_shape(table, cards, settings)

    # On closing, astropy would copy into memory each column that still refers to the file.
    for each in table.data.columns:
        del each.array

    day, seconds, rest = (cards.number(f"STT_{key}") for key in ("IMJD", "SMJD", "OFFS"))
    mjd = None if day is None else day + ((seconds or 0) + (rest or 0)) / 86400
    time, tuned = copied(table.data["OFFS_SUB"]).astype(float), table.data["DAT_FREQ"]
    if _is_steady(tuned):
        frequency = _unrounded(tuned[0].astype(float), cards)
        place = part(time * u.s, frequency * u.MHz)
        frequency = frequency[place[1]]
        tuned, shifts = frequency[None], np.zeros(rows, int)[place[0]]
    else:
        tuned, place = tuned.astype(float), (slice(None), slice(None))
        frequency, shifts = _common_channels(tuned, cards)
    time = time[place[0]]
    turns = dispersion_turns(hdus, cards, (mjd or 0) + time / 86400, tuned)
    harmonics = partial(_harmonics, table, _polarisations(hdus, cards), turns, place)
    source = cards.text("SRC_NAME").strip("*") or None
    about = mjd, source, telescope_in(cards)
    return Folded(time, frequency, shifts, bins, harmonics, *about, cards.assumptions())


def _unrounded(stored: np.ndarray, cards: Cards) -> np.ndarray:
    """Return the even channels that a row's frequencies are rounded from, if they are."""
    index, precision = np.arange(stored.size), _precision(stored)
    snapped = snap_rounding(stored, precision, index)
    off_whole = np.abs(stored - np.round(stored, 3)).max()
    if off_whole > precision or np.abs(np.diff(snapped, 2)).max(initial=0) < precision / 100:
        return snapped
    # The header's width is exact. Sub-bands may leave gaps on its grid, or overlap.
    if width := abs(cards.number("CHAN_BW") or 0):
        for slots in (index, -index, np.rint((stored - stored[0]) / width)):
            offsets = stored - width * slots
            if np.ptp(offsets) <= _KILOHERTZ + 2 * precision:
                return (offsets.min() + offsets.max()) / 2 + width * slots
    return snap_rounding(stored, _KILOHERTZ + precision, index)


def _checked_shape(
    table: fits.BinTableHDU, cards: Cards, settings: Reading
) -> tuple[int, int, int]:
    """Return an archive's subintegrations, channels and bins, or say why it gives no spectrum."""
    if cards.text("OBS_MODE").upper() == "SEARCH":
        raise InputError("this is search-mode PSRFITS. Fold it first, as with dspsr.")
    rows = table.header["NAXIS2"]
    channels = int(cards.number("NCHAN") or cards.number("NCH_FILE") or 0)
    bins = int(cards.number("NBIN") or 0)
    if rows < 1 or channels < 2:
        raise InputError(
            f"the archive has {rows} subintegration(s) and {channels} channel(s), so it holds no "
            "dynamic spectrum. Use one that has not been scrunched."
        )
    check_size((rows, channels), settings)
    names = table.columns.names
    holds_floats = "DATA" in names and table.columns["DATA"].format.rstrip()[-1] in "ED"
    needed = _COLUMNS if holds_floats else (*_COLUMNS, "DAT_SCL")
    if absent := [name for name in needed if name not in names]:
        raise InputError(f"the SUBINT table lacks {', '.join(absent)}.")
    if bins < 4:
        raise InputError(f"the profile has {bins} bin(s), too few to tell pulse from baseline.")
    if channels * bins > (held := table.data["DATA"][0].size):
        raise InputError(f"it claims {channels} channels of {bins} bins, but a row holds {held}.")
    return rows, channels, bins


def _precision(frequencies: np.ndarray) -> float:
    """Return the rounding of frequencies that are stored in single precision."""
    return float(np.spacing(np.float32(frequencies.max())))


def _is_steady(tuned: np.ndarray) -> bool:
    """Return whether every row of ``tuned[row, channel]`` is the same, to its precision."""
    low = high = tuned[0]
    # Row by row, because the column is spread over a file that may be larger than memory.
    for row in tuned[1:]:
        low, high = np.minimum(low, row), np.maximum(high, row)
        release(tuned)
    return bool(np.max(high - low) <= _precision(tuned[0]))


def _common_channels(tuned: np.ndarray, cards: Cards) -> tuple[np.ndarray, np.ndarray]:
    """Return channels that hold every row's ``tuned[row, channel]``, and where each row starts."""
    index = np.arange(tuned.shape[1])
    width = np.median(np.polyfit(index, tuned.T, 1)[0])
    shifts = np.rint(np.median(tuned - tuned[0], axis=1) / width).astype(int)
    shifts -= shifts.min()
    places = shifts[:, None] + index
    line = np.polynomial.Polynomial.fit(places.ravel(), tuned.ravel(), 1)
    if shifts.max() > 4 * index.size or np.abs(line(places) - tuned).max() > 0.6 * abs(width):
        raise InputError("DAT_FREQ changes between rows, to channels that lie on no common grid.")
    cards.notes.append("DAT_FREQ changes between rows, so put each sample in its nearest channel")
    fitted = line(np.arange(places.max() + 1))
    # The header's nominal channels, if the rows only wander about them.
    centre, step = cards.number("OBSFREQ") or 0, cards.number("CHAN_BW") or 0
    nominal = centre + step * (np.arange(fitted.size) - shifts[0] - index.mean())
    return (nominal if np.abs(nominal - fitted).max() < abs(width) / 4 else fitted), shifts


def _polarisations(hdus: fits.HDUList, cards: Cards) -> int:
    """Return how many of the first polarisations add up to the total intensity."""
    kind, count = cards.text("POL_TYPE").strip("*").upper(), int(cards.number("NPOL") or 1)
    if not kind and (history := column(hdus, "HISTORY", "POL_TYPE")) is not None:
        kind = str(history[-1]).strip(" *").upper()
    if not kind and count == 2:
        kind = "AABB"
        cards.notes.append("POL_TYPE is blank, so summed the two polarisations")
    if count > 1 and not kind.startswith(("AABB", "IQUV", "STOKE", "LLRR", "XXYY", "RRLL")):
        raise InputError(f"POL_TYPE {kind!r} with {count} polarisations is not understood.")
    return 1 if count == 1 or kind.startswith(("IQUV", "STOKE")) else 2


def _harmonics(
    table: fits.BinTableHDU, used: int, turns: tuple[np.ndarray, np.ndarray], place: Place
) -> Iterator[np.ndarray]:
    """Yield each subintegration's dedispersed total intensity as [channel, harmonic].

    Harmonic 0, the baseline, is removed. Channels of zero weight are NaN.
    """
    data, bins, (rates, delays) = table.data, int(table.header["NBIN"]), turns
    channels, last = data["DAT_FREQ"].shape[1], np.full(1, np.nan)
    for index, row in enumerate(range(len(data))[place[0]]):
        in_turns = rates[index] * delays[index % len(delays)]
        # Most archives have the same delays in every row, and their phases are costly.
        if not np.array_equal(in_turns, last):
            last = in_turns
            shift = np.exp(2j * np.pi * np.outer(last, np.arange(bins // 2 + 1)))
            shift[:, 0] = 0
        profiles = np.reshape(data["DATA"][row], (-1, channels, bins))[:used, place[1]]
        # Some writers give one scale for all polarisations. Offsets are part of the baseline.
        if "DAT_SCL" in data.names:
            profiles = (
                profiles * np.reshape(data["DAT_SCL"][row], (-1, channels, 1))[:used, place[1]]
            )
        total = profiles.sum(axis=0, dtype=float)
        total[~(data["DAT_WTS"][row][place[1]] > 0) | (np.ptp(total, axis=1) == 0)] = np.nan
        release(data)
        yield scipy.fft.rfft(total) * shift
