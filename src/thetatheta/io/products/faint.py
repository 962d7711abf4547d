"""The likelihoods that a run stored for its observations with no sure arc."""

from collections.abc import Iterable
from pathlib import Path

import astropy.units as u
import numpy as np

from thetatheta.core.campaign import FaintEpoch
from thetatheta.core.geometry import scaled_velocity
from thetatheta.io.products.records import read_record


def faint_epochs(results: Path, observations: Iterable[str]) -> dict[str, FaintEpoch]:
    """Return those of the ``observations`` that have a date and such a likelihood."""
    found = {}
    for name in filter(None, dict.fromkeys(observations)):
        path = results / "observations" / name / "curvature.json"
        record = read_record(path) if path.is_file() else {}
        if record.get("scan") and record["mjd"] is not None:
            eta, score = (np.array(record["scan"][key], float) for key in ("eta", "score"))
            velocity = scaled_velocity(eta * u.s**3, record["reference_frequency"] * u.MHz)
            kind = record["arcs"][0].get("eta_kind", "") if record["arcs"] else ""
            found[name] = FaintEpoch.of(
                record["mjd"], velocity.value, score / 2, kind, bool(record["arcs"])
            )
    return found
