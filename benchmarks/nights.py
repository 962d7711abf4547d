"""Place screens from single nights at several telescopes, which are drawn at random.

Three telescopes watch for about an hour, or two for about five. The output is in Markdown.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

# The nights run side by side, one thread each.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import astropy.units as u
import numpy as np

import thetatheta as tt
from thetatheta.core.geometry import sky_axes
from thetatheta.core.motions import SPEED_PER_MOTION
from thetatheta.core.observatories import known_place
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.telescopes import from_centre
from thetatheta.simulate.example import resolving_duration
from thetatheta.simulate.station import Sightline

TRIANGLES = [("arecibo", "gbt", "vla"), ("gbt", "effelsberg", "ao"), ("parkes", "fast", "gmrt")]
PAIRS = [("effelsberg", "fast"), ("gbt", "effelsberg"), ("parkes", "meerkat")]
SHAPE = (192, 128)
# A screen that is turned further than this from the velocity has no arc that a night resolves.
STEEPEST_TILT = 70


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def draw_place(rng, telescopes, mjd):
    """Return a right ascension and a declination that are over 15° high at all telescopes."""
    zeniths = from_centre(np.array([known_place(name) for name in telescopes]), mjd)[0] / 6371
    while True:
        ra, dec = rng.uniform(0, 2 * np.pi), np.arcsin(rng.uniform(-1, 1))
        if np.all(zeniths @ sky_axes(ra, dec)[2] > np.sin(np.radians(15))):
            return np.degrees([ra, dec]) * u.deg


def draw_pulsar(rng, place):
    """Return a pulsar, and the same with its parallax measured to 1%."""
    distance = log_uniform(rng, 300, 2000)
    motion = rng.normal(0, 60, 2) / (SPEED_PER_MOTION * distance) * u.mas / u.yr
    true = Pulsar((), *place, motion, distance * u.pc, 0.01 * distance * u.pc, None)
    return true, replace(true, distance=true.distance / (1 + 0.01 * rng.standard_normal()))


def draw_sightlines(rng, pulsar, mjd, count):
    """Return screens whose arcs are a factor of 2 to 6 apart."""
    while True:
        lines = [
            Sightline(
                pulsar,
                mjd,
                rng.uniform(0.1, 0.8) * pulsar.distance.value,
                rng.uniform(0, 180),
                rng.normal(0, 15),
            )
            for _ in range(count)
        ]
        etas = [
            each.eta_edge(1 * u.GHz).value / np.cos(np.radians(each.tilt)) ** 2 for each in lines
        ]
        are_apart = count == 1 or 2 < max(etas) / min(etas) < 6
        if are_apart and max(each.tilt for each in lines) < STEEPEST_TILT:
            return lines, np.exp(np.mean(np.log(etas))) * u.s**3


def draw_night(seed):
    """Return one night's spectra, the ephemeris, the true screens, and the night's bins."""
    rng = np.random.default_rng(seed)
    mjd, count, is_long = rng.uniform(58000, 61000), 1 + (rng.random() < 0.3), rng.random() < 0.5
    telescopes = (PAIRS if is_long else TRIANGLES)[rng.integers(3)]
    pulsar, ephemeris = draw_pulsar(rng, draw_place(rng, telescopes, np.array([mjd])))
    lines, eta = draw_sightlines(rng, pulsar, mjd, count)
    ratios = [log_uniform(rng, 1, 6) if rng.random() < 0.3 else np.inf for _ in lines]
    duration = (rng.uniform(4, 6) if is_long else rng.uniform(0.5, 1.5)) * u.hour
    frequency = log_uniform(rng, 300, 1500) * u.MHz
    # The channels are chosen so that the arc is resolved, as an observer would choose them.
    resolving = resolving_duration(eta * (1 * u.GHz / frequency) ** 2, 1 * u.MHz, SHAPE[0])
    bandwidth = min(SHAPE[1] * u.MHz * float(duration / resolving) ** 2, 0.2 * frequency)
    # Turbulence shows an arc only in a wide enough band, and two strong screens show none.
    kinds = ["thin", "arclets"][: 3 - count]
    kinds += ["weak"] * bool(bandwidth > 0.04 * frequency)
    kinds += ["strong"] * bool(bandwidth > 0.01 * frequency and count == 1)
    night = {
        "kind": [rng.choice(kinds)] * count,
        "axial_ratio": ratios,
        "screen_distance": [each.distance for each in lines] * u.pc,
        "screen_angle": [each.angle for each in lines] * u.deg,
        "screen_velocity": [each.velocity for each in lines] * u.km / u.s,
        "pulse_variation": log_uniform(rng, 0.02, 0.4),
        "interference": rng.uniform(0, 0.04) * (rng.random() < 0.4),
    }
    night |= {"frequency": frequency, "bandwidth": bandwidth, "duration": duration, "shape": SHAPE}
    spectra = []
    for name in telescopes:
        own = {"noise": log_uniform(rng, 0.03, 0.3), "zapped": rng.uniform(0, 0.15)}
        dyn = tt.simulate_observation(
            telescope=name, pulsar=pulsar, mjd=mjd, seed=seed, **night, **own
        )
        start, end = duration * [rng.uniform(0, 0.1), rng.uniform(0.9, 1)]
        averaged = {axis: 1 + (rng.random() < 0.25) for axis in ("time", "frequency")}
        spectra.append(dyn.crop(time_min=start, time_max=end).average(**averaged))
    if has_wrong_clock := rng.random() < 0.3:
        offset = rng.choice([-1, 1]) * log_uniform(rng, 3, 100)
        spectra[1] = replace(spectra[1], mjd=spectra[1].mjd + offset / 86400)
    bins = {
        "all": True,
        "two telescopes": is_long,
        "three telescopes": not is_long,
        "one 1-D screen": ratios == [np.inf],
        "a 2-D screen": min(ratios) < np.inf,
        "two screens": count == 2,
        "a clock off by 3 to 100 s": has_wrong_clock,
        "pulses that vary by over 10%": night["pulse_variation"] > 0.1,
        "common interference": night["interference"] > 0,
    }
    return spectra, ephemeris, lines, bins


def pulls(fit, lines, truth):
    """Return each distance's miss in σ and its relative error, against the screen of nearest η."""
    found = []
    for row in fit.screens[np.isfinite(fit.screens["screen_distance"])]:
        eta = row["eta"] * (row["frequency"] / truth.frequency) ** 2
        apart = [abs(np.log(getattr(s, f"eta_{row['eta_kind']}") / eta)) for s in truth.screens]
        true, error = lines[np.argmin(apart)].distance, row["screen_distance_err"].value
        found.append(((row["screen_distance"].value - true) / error, error / true))
    return found


def trial(seed):
    spectra, ephemeris, lines, bins = draw_night(seed)
    return seed, pulls(tt.fit_stations(spectra, ephemeris), lines, spectra[0].truth), bins


def report(outcomes):
    print("| bin | nights | with a distance | distances | median error | within 1σ | beyond 4σ |")
    print("|---" * 7 + "|")
    for name in outcomes[0][2]:
        nights = [found for _, found, bins in outcomes if bins[name]]
        miss, error = np.reshape([each for found in nights for each in found], (-1, 2)).T
        print(
            f"| {name} | {len(nights)} | {sum(map(bool, nights))} | {miss.size}",
            f"| {np.median(error):.1%} | {np.mean(abs(miss) < 1):.0%} | {np.sum(abs(miss) > 4)} |",
        )
    far = [seed for seed, found, _ in outcomes if any(abs(miss) > 4 for miss, _ in found)]
    print("\nSeeds beyond 4σ:", *far)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=50)
    parser.add_argument(
        "--first-seed", type=int, default=4000, help="lower ones were used to build the method"
    )
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        report(list(pool.map(trial, range(args.first_seed, args.first_seed + args.nights))))


if __name__ == "__main__":
    main()
