"""Decide which ephemeris, and which distance, belongs to which source."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import astropy.units as u

from thetatheta.core.errors import InputError
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.settings import Epochs
from thetatheta.io.inputs.ephemeris import read_ephemeris
from thetatheta.io.products.records import Record


def assign_ephemerides(
    sources: dict[str, list[Record]], files: list[str], settings: Epochs
) -> dict[str, Pulsar]:
    """Match by the sample sheet's ``par``, else by name. One file also serves a run's one source.

    ``sources`` holds the sheet's facts for each observation of each source.
    """
    offered = [read_ephemeris(Path(file)) for file in files]
    pulsars = {}
    for source, facts in sources.items():
        chosen = _agreed(source, facts, "par")
        matches = (
            [read_ephemeris(Path(chosen))] if chosen else [p for p in offered if p.is_named(source)]
        )
        if not matches and len(offered) == len(sources) == 1 and offered[0].may_be(source):
            matches = offered
        if len(matches) > 1:
            raise InputError(f"several ephemerides are for {source}; give only one.")
        if matches:
            pulsars[source] = matches[0]
    if settings.priors.keys() - {"screen_velocity"} and len(pulsars) > 1:
        raise InputError("epochs.priors would apply to several pulsars; run them one by one.")
    if settings.distance is not None and len(pulsars) > 1:
        raise InputError("epochs.distance would apply to several pulsars; use the sample sheet.")
    for source, pulsar in pulsars.items():
        pulsar = at_distance(pulsar, *settings.pulsar_distance)
        given = (_agreed(source, sources[source], key) for key in ("distance", "distance_err"))
        pulsars[source] = at_distance(pulsar, *given)
    return pulsars


def at_distance(pulsar: Pulsar, distance: float | None, error: float | None) -> Pulsar:
    """Replace the parallax's distance with one in pc, if one is given."""
    if distance is None:
        return pulsar
    return replace(pulsar, distance=distance * u.pc, distance_err=(error or 0) * u.pc)


def _agreed(source: str, facts: list[Record], key: str) -> Any:
    """Return what the sample sheet's rows of one source give for ``key``, or None."""
    values = {fact[key] for fact in facts if key in fact}
    if len(values) > 1:
        raise InputError(f"the sample sheet gives {source} more than one {key}.")
    return next(iter(values), None)
