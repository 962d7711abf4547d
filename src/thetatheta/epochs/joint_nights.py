"""Add nights at several telescopes to a campaign. Each is a table like `StationFit.screens`."""

from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import QTable

from thetatheta.core.campaign import Campaign, Measurements, Slownesses
from thetatheta.core.geometry import scaled_velocity
from thetatheta.core.motions import motions
from thetatheta.core.observatories import place_in
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.station_fit import slowness_in

# A table's arc is a night's own if their dates in days, and their velocities as a share, agree to
# this. That allows for rounding.
_SAME = 1e-3


def with_night(campaign: Campaign, night: QTable, pulsar: Pulsar, insist: bool) -> Campaign:
    """Return the campaign with a night's lags on the arcs that they are of.

    A campaign that lacks those arcs stays as it is, or gains them if you ``insist``.

    Telescopes that watch together see the same speckle, and so make much the same error in η. Only
    the arcs of the night's own telescope are therefore kept.
    """
    data, own = campaign.arcs, _arcs_of(night, pulsar)
    is_same = np.abs(data.mjd - own.mjd[:, None]) < _SAME
    is_same &= np.abs(data.velocity / own.velocity[:, None] - 1) < _SAME
    is_listed = is_same.any(axis=1)
    if not len(own) or not (insist or is_listed.any()):
        return campaign

    is_twin = (data.mjd > min(night["mjd_start"])) & (data.mjd < max(night["mjd_end"]))
    if is_listed.any():
        rows = is_same[is_listed].argmax(axis=1)
        is_twin &= np.any(data.place != data.place[rows[0]], axis=1)
        # Those rows take their slowness from the night's, which are put after the table's own.
        order = np.arange(len(data))
        order[rows] = len(data) + np.flatnonzero(is_listed)
        data = replace(data, slowness=_joined(data.slowness, own.slowness)[order])
    notes = campaign.notes
    if is_twin.any():
        note = f"Arcs that repeat those of MJD {own.mjd[0]:.2f}, and are left out: {is_twin.sum()}."
        notes = (*notes, note)
    return replace(
        campaign,
        arcs=_joined(data[~is_twin], own[~is_listed & insist]),
        faint=tuple(each for each in campaign.faint if abs(each.mjd - own.mjd[0]) > _SAME),
        notes=notes,
    )


def _arcs_of(night: QTable, pulsar: Pulsar) -> Measurements:
    """Return a night's arcs with their slownesses."""
    mjd, velocity = np.array(night["mjd"]), scaled_velocity(night["eta"], night["frequency"]).value
    arcs = Measurements.of(mjd, velocity, velocity * (night["eta_err"] / night["eta"]).value / 2)
    place = np.reshape([place_in(text) for text in night["telescope_xyz"]], (-1, 3))
    rotation = motions(pulsar, mjd, place=place).earth - motions(pulsar, mjd).earth
    return replace(
        arcs,
        observation=mjd.astype(str),
        shapes=replace(arcs.shapes, kind=np.asarray(night["eta_kind"], str)),
        place=place,
        slowness=Slownesses(*slowness_in(night), rotation.T),
    )


def _joined(first: Any, second: Any) -> Any:
    """Return the rows of two arrays, or of two data classes that hold arrays."""
    if isinstance(first, np.ndarray):
        return np.concatenate([first, second])
    joined = {name: _joined(each, getattr(second, name)) for name, each in vars(first).items()}
    return type(first)(**joined)
