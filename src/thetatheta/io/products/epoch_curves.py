"""The curves against η that a run stored for its observations, as curves against velocity."""

from collections.abc import Iterable
from pathlib import Path

import astropy.units as u
import numpy as np

from thetatheta.core.campaign import EpochPower, EpochProfile, FaintEpoch
from thetatheta.core.geometry import scaled_velocity
from thetatheta.io.products.records import Record, read_record


def faint_epochs(results: Path, observations: Iterable[str]) -> dict[str, FaintEpoch]:
    """Return the likelihoods of those ``observations`` that have a date and no sure arc."""
    found = {}
    for name in filter(None, dict.fromkeys(observations)):
        record = _curvature_record(results, name)
        if record.get("scan") and record["mjd"] is not None:
            velocity, score = _curve(record, "scan")
            kind = record["arcs"][0].get("eta_kind", "") if record["arcs"] else ""
            found[name] = FaintEpoch.of(
                record["mjd"], velocity, score / 2, kind, bool(record["arcs"])
            )
    return found


def epoch_profiles(results: Path, observations: Iterable[str]) -> list[EpochProfile]:
    """Return the ridge searches of those ``observations`` that are in the ``results`` folder."""
    found = []
    for name in observations:
        record = _curvature_record(results, name)
        if record.get("search", {}).get("eta") and record["mjd"] is not None:
            velocity, score = _curve(record, "search")
            found.append(EpochProfile(record["mjd"], velocity[::-1], score[::-1]))
    return found


def epoch_powers(results: Path, observations: Iterable[str]) -> list[EpochPower]:
    """Return the power along parabolas of those ``observations`` that have a date and an arc."""
    found = []
    for name in observations:
        record = _curvature_record(results, name)
        if record.get("profile") and record["mjd"] is not None:
            place, power = (np.array(record["profile"][key], float) for key in ("place", "power"))
            arms = np.ma.masked_invalid([power[::-1], power])[:, place > 0]
            # A place is f_D/√τ, in mHz/√µs, and so is η^−½ in these units.
            eta, frequency = place[place > 0] ** -2 * u.s**3, record["reference_frequency"] * u.MHz
            decibels = 10 * np.log10(arms.mean(axis=0).filled(np.nan))
            found.append(EpochPower(record["mjd"], scaled_velocity(eta, frequency).value, decibels))
    return found


def _curvature_record(results: Path, observation: str) -> Record:
    path = results / "observations" / observation / "curvature.json"
    return read_record(path) if path.is_file() else {}


def _curve(record: Record, name: str) -> tuple[np.ndarray, np.ndarray]:
    eta, score = (np.array(record[name][key], float) for key in ("eta", "score"))
    return scaled_velocity(eta * u.s**3, record["reference_frequency"] * u.MHz).value, score
