"""One night at several telescopes: its pairs, and the screen behind each of its arcs."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, vstack

from thetatheta.core.cross import CrossSpectrum, SeenArcs
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.fit import Arc
from thetatheta.core.numbers import plus_minus
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.station_fit import SCREEN_UNITS, StationFit
from thetatheta.core.telescopes import from_centre
from thetatheta.stations.cross import crossed, overlap
from thetatheta.stations.drift import Drift, Lags
from thetatheta.stations.pair import SPREAD_OF_STRETCH
from thetatheta.stations.placing import components, is_vector, on_sky, placed, possible_change

# In m. Places that are closer than this are one telescope.
_ONE_SITE = 1000.0
# In ln η. Arcs of two cross-spectra that are closer than this are the same one.
_SAME_ARC = 0.25
# In σ.
_OPEN_TRIANGLE = 3.0


def are_apart(one: np.ndarray, other: np.ndarray) -> bool:
    """Return whether two geocentric places in m are of different telescopes."""
    return bool(np.linalg.norm(one - other) > _ONE_SITE)


def surest(seen: Sequence[SeenArcs | None]) -> SeenArcs | None:
    """Return the most significant arcs. All telescopes see the same screens.

    The smallest error would not do, since the least of several is mostly too small.
    """
    found = [each for each in seen if each and each.fit.detected]
    return max(found, key=lambda each: each.fit.significance, default=None)


def cross_all(spectra: Sequence[DynamicSpectrum], arcs: SeenArcs | None) -> list[CrossSpectrum]:
    """Return the cross-spectrum of each visibility, and of each pair of fluxes that overlap."""
    places = {each: np.asarray(each.telescope_xyz) for each in spectra if not each.visibility}
    groups = [[a, b] for a, b in combinations(places, 2) if are_apart(places[a], places[b])]
    groups = [pair for pair in groups if overlap(pair)]
    groups += [[each] for each in spectra if each.visibility]
    return [crossed(group, arcs) for group in groups]


def fit_night(crosses: Sequence[CrossSpectrum], pulsar: Pulsar | None) -> StationFit:
    """Place the screen of each arc. The cross-spectra must know their telescopes."""
    seen = surest([each._arcs for each in crosses])
    found = [each for each in crosses if each.detected]
    result = StationFit(
        screens=_table([]),
        lags=QTable(),
        crosses=tuple(crosses),
        _pulsar=pulsar,
        simulated=any(each.simulated for each in crosses),
    )
    if not crosses:
        return replace(result, message="No two telescopes overlap in time and frequency.")
    if not found:
        return replace(result, message=f"No pair has a lag: {crosses[0].message}.")
    if seen is None:
        return replace(result, message="There are lags, but no arc whose screen they could place.")

    if pulsar is None:
        return replace(result, message="There are lags, but no ephemeris to place the screen by.")

    sites, rows, tables = _Sites(found), [], []
    for number, arc in enumerate(seen.fit.arcs, 1):
        if not (table := _lags_of(arc, seen, found)):
            continue
        drift = Drift(_rows_to_fit(table, found, sites, seen, pulsar)).with_wrong_clocks()
        drift = Drift(drift.lags, possible_change(drift, arc, seen, pulsar)).with_wrong_clocks()
        table["arc"], table["model"] = number, drift.model[: len(table)] * u.s
        tables.append(table)
        half = table["duration"].to_value(u.day) / 2
        span = {"mjd_start": min(table["mjd"] - half), "mjd_end": max(table["mjd"] + half)}
        rows.append({"arc": number} | span | _screen(drift, arc, seen, pulsar, sites))
        if len(rows) == 1:
            closure, error = drift.closure() * u.s
            offsets = {sites.names[i]: pair * u.s for i, pair in drift.clock_offsets.items()}
            result = replace(result, closure=closure, closure_err=error, clock_offsets=offsets)
    if not rows:
        return replace(result, message="No lag is of an arc.")
    lags = vstack(tables)
    for name, index in {"first": 0, "second": 1}.items():
        lags[name] = [found[pair].telescopes[index] for pair in lags["pair"]]
    lags["pair"] = [crosses.index(found[pair]) for pair in lags["pair"]]
    return replace(result, screens=_table(rows), lags=lags, message=str(rows[0]["message"]))


class _Sites:
    """The distinct telescopes of some cross-spectra. ``of_pair`` has the numbers of each's two."""

    def __init__(self, crosses: Sequence[CrossSpectrum]) -> None:
        self.places: list[np.ndarray] = []
        self.names: list[str] = []
        self.of_pair = np.array(
            [
                list(map(self._number, each.telescopes, np.asarray(each.telescope_xyz)))
                for each in crosses
            ]
        )

    def _number(self, name: str, place: np.ndarray) -> int:
        for number, known in enumerate(self.places):
            if not are_apart(known, place):
                return number
        self.places.append(place)
        self.names.append(name)
        return len(self.places) - 1


def _lags_of(arc: Arc, seen: SeenArcs, crosses: Sequence[CrossSpectrum]) -> QTable:
    """Return the rows of all cross-spectra that are of one arc, with the number of their pair."""
    parts, etas = [], u.Quantity([each.eta for each in seen.fit.arcs])
    for pair, cross in enumerate(crosses):
        scaled = cross.lags["eta"] * (cross.frequency / seen.fit.frequency) ** 2
        apart = np.abs(np.log(scaled[:, None] / etas).value)
        is_own = (etas[apart.argmin(axis=1)] == arc.eta) & (apart.min(axis=1) < _SAME_ARC)
        parts.append(cross.lags[is_own])
        parts[-1]["pair"] = np.full(is_own.sum(), pair)
    return vstack(parts)


def _rows_to_fit(
    table: QTable, crosses: Sequence[CrossSpectrum], sites: _Sites, seen: SeenArcs, pulsar: Pulsar
) -> Lags:
    """Return one arc's lags with their baselines, and then the clocks' measured offsets."""
    pair, mjd, lag = np.asarray(table["pair"]), np.asarray(table["mjd"]), table["lag"].value
    ends = np.eye(len(sites.places))[sites.of_pair]
    clocks = (ends[:, 1] - ends[:, 0]) * [[not each._is_visibility] for each in crosses]
    offsets = np.array([[each.clock_offset.value, each.clock_offset_err.value] for each in crosses])
    timed = np.flatnonzero(np.isfinite(offsets[:, 0]))
    # A telescope's noise is in all of its pairs, so n of them give only n − 1 independent lags.
    used = np.unique(sites.of_pair[pair]).size
    repeats = max(np.unique(pair).size / (used - 1), 1)
    return Lags(
        value=np.append(lag, offsets[timed, 0]),
        error=np.append(table["lag_err"].value, offsets[timed, 1]) * np.sqrt(repeats),
        baseline=np.vstack([on_sky(pulsar, _baselines(table, sites)), np.zeros((timed.size, 2))]),
        since=np.append((mjd - (seen.mjd or 0)) * 86400, 0 * timed),
        clocks=clocks[np.append(pair, timed)],
        pair=np.append(pair, -1 + 0 * timed),
    )


def _baselines(table: QTable, sites: _Sites) -> np.ndarray:
    """Return [row, xyz] in km: each lag's baseline, averaged over its stretch.

    Each end is where its telescope was when the pattern passed it.
    """
    places = np.array(sites.places)[sites.of_pair[table["pair"]]]
    spread = SPREAD_OF_STRETCH * table["duration"].to_value(u.day)
    mjd = np.asarray(table["mjd"]) + np.outer([-1, 1], spread)
    half_lag = table["lag"].to_value(u.day) / 2
    first = from_centre(places[:, 0], mjd - half_lag)[0]
    second = from_centre(places[:, 1], mjd + half_lag)[0]
    return np.mean(second - first, axis=0)


def _screen(
    drift: Drift, arc: Arc, seen: SeenArcs, pulsar: Pulsar, sites: _Sites
) -> dict[str, Any]:
    """Return one screen's row."""
    angle, slowness, errors = components(drift)
    values = {
        "slowness": (slowness[0], errors[0]),
        "slowness_across": (slowness[1], errors[1]),
        "eta": (arc.eta.value, arc.eta_err.value),
    }
    if is_vector(drift):
        values |= placed(drift, arc, seen, pulsar)
    row: dict[str, Any] = {"eta_kind": arc.eta_kind, "slowness_angle": angle}
    for name, (value, error) in values.items():
        row |= {name: value, f"{name}_err": error}
    row |= {"mjd": seen.mjd, "frequency": seen.fit.frequency.value}
    row["telescope_xyz"] = " ".join(f"{each:.0f}" for each in np.asarray(seen.place))
    row["reduced_chi2"] = drift.reduced_chi2
    row["message"] = " ".join([*_on_geometry(drift, row), *_on_clocks(drift, sites)])
    return row


def _on_geometry(drift: Drift, row: dict[str, Any]) -> list[str]:
    """Return sentences on what a screen's row lacks, and why."""
    if not is_vector(drift):
        return [
            f"The baselines fix only cos(axis − {row['slowness_angle']:.0f}°) / V∥ = "
            f"{plus_minus(row['slowness'], row['slowness_err'])} s/km. A third telescope or a "
            "longer night would tell the two apart."
        ]
    remarks = []
    if row["eta_kind"] == "edge":
        remarks.append("The screen is 2-D, so the lags give its whole velocity, and no axis.")
    if "screen_distance" not in row:
        remarks.append("The pulsar's distance is not known, so only D_eff is.")
    elif "screen_velocity" not in row:
        remarks.append("The ephemeris does not fix the pulsar's velocity, and so not the screen's.")
    return remarks


def _on_clocks(drift: Drift, sites: _Sites) -> list[str]:
    """Return sentences on the clocks and the closure."""
    remarks = []
    for which, (offset, error) in drift.clock_offsets.items():
        way = "ahead of" if offset > 0 else "behind"
        size = plus_minus(abs(offset), error)
        remarks.append(f"The clock of {sites.names[which]} is {size} s {way} the rest, as fitted.")
    are_timed = drift.off or (drift.lags.pair < 0).any()
    if is_vector(drift) and drift.lags.clocks.any() and not are_timed:
        effect = 2 * drift.effect_of_one_second()
        remarks.append(f"The clocks are taken as right; 1 s would move D_eff by {effect:.1%}.")
    closure, error = drift.closure()
    if abs(closure) > _OPEN_TRIANGLE * error:
        remarks.append(
            f"The lags around a triangle add up to {plus_minus(closure, error)} s, and not to 0, "
            "so one pattern does not explain them."
        )
    return remarks


def _table(rows: list[dict[str, Any]]) -> QTable:
    """Return the screens, with NaN for what is not known."""
    table = QTable()
    for name, kind in SCREEN_UNITS.items():
        values = [row.get(name, np.nan) for row in rows]
        table[name] = np.array(values, kind) if isinstance(kind, type) else values * kind
    return table
