"""Whole simulated campaigns drawn at random: a pulsar, its screens, and a year of spectra.

The spectra come from wave optics, behind screens whose axes are fixed on the sky.
"""

from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np
from campaign_kinds import Sky
from draws import (
    draw_effects,
    log_uniform,
    observe_screens,
    sometimes,
)

from thetatheta.core.geometry import scaled_velocity
from thetatheta.core.motions import screen_velocities
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.truth import SimulatedScreen
from thetatheta.simulate.screens import bulk_curvature

EPOCHS = 12
CENTRE = 1300 * u.MHz
TIMES, CHANNELS = 128, 192


@dataclass(frozen=True)
class DrawnCampaign:
    """`pulsar` is as timing would measure it. `screens[k][epoch]` lies at `distances[k]` pc."""

    seed: int
    pulsar: Pulsar
    mjd: np.ndarray
    distances: list
    screens: list


def draw_screen_over_year(sky, mjd, strongest, rng):
    """Return a screen's distance in pc, and what it is like at each epoch."""
    distance, axis = rng.uniform(0.15, 0.8) * sky.distance, rng.uniform(0, 180)
    along, across = (
        screen_velocities(
            sky.pulsar,
            mjd,
            distance * u.pc,
            angle * u.deg,
            rng.normal(0, 10) * u.km / u.s,
            sky.orientation,
        )
        for angle in (axis, axis + 90)
    )
    etas = (scaled_velocity(1 * u.s**3, CENTRE) / np.hypot(along, across)).value ** 2
    tilts = np.arctan2(across, along).to_value(u.deg)
    axial_ratio = np.inf if rng.random() < 0.15 else log_uniform(rng, 1, 15)
    strength, index = log_uniform(rng, 0.1, strongest), rng.uniform(3.3, 3.9)
    return distance, [
        SimulatedScreen(
            eta * u.s**3,
            axial_ratio,
            tilt * u.deg,
            strength,
            index,
            sometimes(rng, 0.15),
            direction,
        )
        for eta, tilt, direction in zip(etas, tilts, rng.uniform(0, 360, mjd.size), strict=True)
    ]


def draw_campaign(seed):
    """Return one screen or two before a pulsar, which half of the time is in a binary."""
    rng = np.random.default_rng([seed, *b"campaign"])
    sky = Sky(rng)
    if rng.random() < 0.5:
        sky.pulsar = replace(sky.pulsar, orbit=None)
    mjd = 60000 + 365.25 * (np.arange(EPOCHS) + rng.random(EPOCHS)) / EPOCHS
    has_two = rng.random() < 0.35
    # A strong screen would smear a second one's arc beyond any hope of counting it.
    drawn = [draw_screen_over_year(sky, mjd, 1 if has_two else 10, rng)]
    while has_two and len(drawn) < 2:
        distance, screens = draw_screen_over_year(sky, mjd, 1, rng)
        ratios = [
            bulk_curvature(a) / bulk_curvature(b) for a, b in zip(screens, drawn[0][1], strict=True)
        ]
        # Both arcs must mostly lie apart, and within one spectrum.
        if np.log(2) < np.median(abs(np.log(ratios))) < np.log(6):
            drawn.append((distance, screens))
    return DrawnCampaign(seed, sky.timed, mjd, *map(list, zip(*drawn, strict=True)))


def observe_epoch(campaign, epoch):
    """Return one epoch's observation, which is long enough to resolve its arcs."""
    rng = np.random.default_rng([campaign.seed, epoch, *b"epoch"])
    screens = [each[epoch] for each in campaign.screens]
    width = 0.2 * CENTRE / CHANNELS
    frequency = CENTRE + width * (np.arange(CHANNELS) - (CHANNELS - 1) / 2)
    eta = np.exp(np.mean(np.log([bulk_curvature(each).value for each in screens]))) * u.s**3
    duration = (rng.uniform(20, 30) * np.sqrt(2 * width * eta)).to(u.s)
    time = (np.arange(TIMES) - (TIMES - 1) / 2) * duration / TIMES
    effects = draw_effects(rng, TIMES) | {"noise": log_uniform(rng, 0.02, 0.2)}
    return replace(observe_screens(screens, time, frequency, effects, rng), mjd=campaign.mjd[epoch])
