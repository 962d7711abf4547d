"""The text tables of PSRCHIVE's ``psrflux``: isub, ichan, time, frequency, flux, flux error."""

import re
from pathlib import Path

import astropy.units as u
import numpy as np

from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.errors import InputError
from thetatheta.core.names import name_in
from thetatheta.core.sampling import snap_rounding
from thetatheta.core.settings import Reading
from thetatheta.io.readers.arrays import check_size
from thetatheta.io.text import read_text
from thetatheta.spectra.weights import noise_of_errors, stated_errors

_SIMULATED_MARK = "Simulated by thetatheta"
_TIME_UNITS = {"min": u.min, "s": u.s, "sec": u.s, "h": u.hour, "hr": u.hour, "d": u.day}
_TIME_UNITS |= dict.fromkeys(("day", "days", "mjd"), u.day)
_FREQUENCY_UNITS = {"mhz": u.MHz, "ghz": u.GHz, "khz": u.kHz, "hz": u.Hz}
# Indices that would make the array this much larger than the table are corrupt.
_MAX_SAMPLES_PER_ROW = 100
# The year 1900.
_EARLIEST_MJD = 15020


class LineError(InputError):
    """A fault whose message starts with its line number."""


def read_psrflux(path: Path, settings: Reading) -> DynamicSpectrum:
    """Read a psrflux file. Zapped and absent samples become NaN."""
    header, rows, line_numbers = _split(read_text(path))
    table = _parse_numbers(rows, line_numbers)
    subint, channel = _indices(table, line_numbers)

    shape = (int(subint.max()) + 1, int(channel.max()) + 1)
    check_size(shape, settings)
    flux = np.full(shape, np.nan, np.float32)
    # psrflux writes a zapped sample as flux 0, error 0; scintools gives good samples error 0.
    zapped = (table[:, 4:] == 0).all(axis=1)
    flux[subint, channel] = np.where(zapped, np.nan, table[:, 4])
    subints, time = _axis(subint, table[:, 2], "subintegration", line_numbers)
    channels, frequency = _axis(channel, table[:, 3], "channel", line_numbers)

    time = _snap_times(time, subints) * _column_unit(header, "time", _TIME_UNITS)
    frequency = snap_rounding(frequency, _print_precision(frequency), channels)
    frequency = frequency * _column_unit(header, "freq", _FREQUENCY_UNITS)

    errors = np.zeros(shape)
    errors[subint, channel] = table[:, 5:].sum(axis=1)
    return DynamicSpectrum(
        flux[subints][:, channels],
        time,
        frequency,
        _epoch(header, time),
        _source(header),
        simulated=_SIMULATED_MARK in header,
        noise=noise_of_errors(time, frequency, errors[subints][:, channels]),
    )


def write_psrflux(dyn: DynamicSpectrum, path: Path) -> None:
    """Write a psrflux file, with missing samples zapped. Errors that are unknown are 0."""
    header = [_SIMULATED_MARK if dyn.simulated else "Written by thetatheta"]
    if dyn.source:
        header.append(f"Source: {' '.join(dyn.source.split())}")
    # scintools needs this line even if there is no date.
    header.append(f"MJD0: {dyn.mjd or 0:.10f}")
    header += ["Data columns:", "isub ichan time(min) freq(MHz) flux flux_err"]
    minutes, megahertz = dyn.time.to_value(u.min), dyn.frequency.to_value(u.MHz)
    errors = stated_errors(dyn)
    # The channels' numbers and frequencies are the same in every subintegration.
    lines = "".join(f"{{0}} {i:4d} {{1}} {nu:14.8f} %+.6e %.7g\n" for i, nu in enumerate(megahertz))
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"# {line}\n" for line in header)
        for subint, flux in enumerate(dyn.flux):
            pairs = np.column_stack([flux, 0 * megahertz if errors is None else errors[subint]])
            form = lines.format(f"{subint:4d}", f"{minutes[subint]:12.6f}")
            file.write(form % tuple(np.nan_to_num(pairs).ravel().tolist()))


def _split(text: str) -> tuple[str, list[str], list[int]]:
    """Return the comments, the data rows with blanks between fields, and their line numbers."""
    if ";" in text or '"' in text or "," in text:
        text = "\n".join(_from_spreadsheet(line) for line in text.split("\n"))
    rows: list[str] = []
    header, line_numbers = [], []
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip(" \t\x1a\xa0\ufeff")
        if not line:
            continue
        if line[0] == "#" or (not rows and line.lower().startswith("isub")):
            header.append(line.replace("\xa0", " "))
        else:
            rows.append(line)
            line_numbers.append(number)
    if not rows:
        raise InputError("the file holds no data rows.")
    return "\n".join(header), rows, line_numbers


def _from_spreadsheet(line: str) -> str:
    """Undo quoting and delimiters. Commas are decimal only if something else parts the fields."""
    line = line.replace('"', "").replace(";", " ")
    if line.lstrip().startswith("#"):
        return re.sub(r"(?<=:)[,\s]+|[,\s]+$|(?<=^#),", " ", line)
    decimal_commas = len(line.split()) >= 5 and not re.search(r"\.|,\s|\s,", line)
    return line.replace(",", "." if decimal_commas else " ")


def _parse_numbers(rows: list[str], line_numbers: list[int]) -> np.ndarray:
    """Return the rows as an array, or name the first line that is faulty."""
    columns = len(rows[0].partition("#")[0].split())
    if columns not in (5, 6):
        raise LineError(
            f"line {line_numbers[0]}: expected psrflux's 6 columns (isub, ichan, time, freq, "
            f"flux, flux_err), found {columns}."
        )
    try:
        return np.loadtxt(rows, ndmin=2)
    except ValueError as error:
        for row, number in zip(rows, line_numbers, strict=True):
            _check_row(row, number, columns, is_last=number == line_numbers[-1])
        raise InputError(f"the table cannot be read ({error}).") from error


def _check_row(row: str, number: int, columns: int, is_last: bool) -> None:
    """Refuse a row that has too few or too many fields, or one that is no number."""
    fields = row.partition("#")[0].split()
    advice = " The file seems cut short; run psrflux again." if is_last else ""
    if len(fields) != columns:
        raise LineError(f"line {number}: expected {columns} columns, found {len(fields)}.{advice}")
    for field in fields:
        try:
            float(field)
        except ValueError:
            raise LineError(f"line {number}: {field[:40]!r} is not a number.{advice}") from None


def _indices(table: np.ndarray, line_numbers: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's subintegration and channel, counted from 0, if they make sense."""
    indices = table[:, :2]
    bad = ~np.isfinite(table[:, :4]).all(axis=1)
    bad |= ((indices != np.rint(indices)) | (indices < 0)).any(axis=1)
    if bad.any():
        raise LineError(
            f"line {line_numbers[bad.argmax()]}: isub and ichan must be whole numbers from 0, "
            "and time and frequency finite."
        )
    indices = indices - indices.min(axis=0)
    subints, channels = (int(last) + 1 for last in indices.max(axis=0))
    if subints * channels > _MAX_SAMPLES_PER_ROW * len(table):
        raise InputError(
            f"the indices claim {subints} × {channels} samples, but there are {len(table)} rows."
        )
    subint, channel = indices.astype(np.int64).T
    first_rows = np.unique(subint * channels + channel, return_index=True)[1]
    if first_rows.size < len(table):
        repeat = np.setdiff1d(np.arange(len(table)), first_rows)[0]
        raise LineError(
            f"line {line_numbers[repeat]}: this isub and ichan appear a second time. "
            "Keep one observation in each file."
        )
    # The slower index is the one that a truncated file leaves unfinished.
    counts = np.bincount(subint if subint[0] == subint[min(1, len(table) - 1)] else channel)
    if counts.size > 1 and counts[-1] < counts[0] and (counts[:-1] == counts[0]).all():
        raise LineError(
            f"line {line_numbers[-1]}: the last block has {counts[-1]} of {counts[0]} rows. "
            "The file seems cut short; run psrflux again."
        )
    return subint, channel


def _axis(
    index: np.ndarray, values: np.ndarray, name: str, line_numbers: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices in use and the one value that each has."""
    used, first_row, inverse = np.unique(index, return_index=True, return_inverse=True)
    axis = values[first_row]
    if used.size == 1 and name == "subintegration":
        return used, axis
    if used.size == 1:
        raise InputError(f"the file has one {name}; a dynamic spectrum needs at least 2.")
    if np.ptp(axis) == 0:
        raise InputError(f"every {name} is at {axis[0]:g}, so their spacing is unknown.")
    strays = np.abs(values - axis[inverse]) > 0.5 * np.ptp(axis) / (used.size - 1)
    if strays.any():
        row = strays.argmax()
        raise LineError(
            f"line {line_numbers[row]}: this {name} is at {values[row]:.10g} here, "
            f"but at {axis[inverse[row]]:.10g} on line {line_numbers[first_row[inverse[row]]]}."
        )
    return used, axis


def _print_precision(values: np.ndarray) -> float:
    """Return the unit of the last decimal. No writer prints fewer than two."""
    for decimals in range(2, 10):
        if np.abs(values - np.round(values, decimals)).max() < 1e-11:
            return 10.0**-decimals
    return 1e-10


def _snap_times(time: np.ndarray, subints: np.ndarray) -> np.ndarray:
    """Snap all times, or else all but the ends, which are often shorter than the rest."""
    precision = _print_precision(time)
    snapped = snap_rounding(time, precision, subints)
    if snapped is not time or time.size < 6:
        return snapped
    return np.concatenate(
        [time[:1], snap_rounding(time[1:-1], precision, subints[1:-1]), time[-1:]]
    )


def _column_unit(header: str, column: str, units: dict[str, u.UnitBase]) -> u.UnitBase:
    """Return the unit that the column's title gives, or else psrflux's, the first of ``units``."""
    title = re.search(rf"isub.*\b{column}\w*\s*\((\w+)\)", header, re.IGNORECASE)
    name = title[1].lower() if title else next(iter(units))
    if name not in units:
        raise InputError(f"the {column} column's unit {name!r} is none of {', '.join(units)}.")
    return units[name]


def _epoch(header: str, time: u.Quantity) -> float | None:
    """Return the MJD of time 0, if the header gives it."""
    # scintools repeats the original header after its own, so the first line counts.
    line = re.search(r"MJD0\s*:[ \t]*(\S*)", header, re.IGNORECASE)
    if line is None:
        return None
    try:
        mjd = float(line[1].replace(",", "."))
    except ValueError:
        raise InputError(f"the header's MJD0, {line[1][:40]!r}, is not a number.") from None
    # An undated file has 0 here, to which scintools adds the time of the first row.
    return None if 0 <= mjd + time.min().to_value(u.day) < _EARLIEST_MJD else mjd


def _source(header: str) -> str | None:
    """Return the pulsar's name. psrflux records none, but its archive's path often holds one."""
    if named := re.search(r"^#\s*Source:[ \t]*(.*\S)", header, re.MULTILINE):
        return named[1]
    archive = re.search(r"Data\W+file:(.*)", header)
    return name_in(archive[1]) if archive else None
