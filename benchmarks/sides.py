"""Simulate a line of images with a clump beside it, and see on which side the clump is put.

Three telescopes watch a fast pulsar at 320 MHz. The screen's distance, axis and velocity, the
clump's side and the noise are drawn at random.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

# The nights run side by side, one thread each.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import astropy.units as u
import numpy as np
from nights import TRIANGLES, draw_place

import thetatheta as tt
from thetatheta.core.geometry import SPEED_OF_LIGHT
from thetatheta.core.observatories import known_place
from thetatheta.core.pulsar import Pulsar
from thetatheta.core.sky_map import SURE
from thetatheta.simulate.example import even_channels, resolving_duration
from thetatheta.simulate.images import ImageScreen, complex_normal, fading, field_on_path
from thetatheta.simulate.observation import observe
from thetatheta.simulate.screens import largest_angle
from thetatheta.simulate.station import Sightline

FREQUENCY, WIDTH, SHAPE = 320 * u.MHz, 2 * u.kHz, (192, 512)
LINE, CLUMP = 50, 6


def draw_night(seed, shape=SHAPE):
    """Return the spectra, the pulsar, and the images as [image, (east, north)], the clump last."""
    rng, telescopes = np.random.default_rng(seed), TRIANGLES[seed % 3]
    mjd, heading = rng.uniform(58000, 61000), rng.uniform(0, 2 * np.pi)
    motion = 50 * np.array([np.sin(heading), np.cos(heading)]) * u.mas / u.yr
    place = draw_place(rng, telescopes, np.array([mjd]))
    pulsar = Pulsar((), *place, motion, 620 * u.pc, 6 * u.pc, None)
    angle = (np.degrees(heading) + rng.uniform(-45, 45)) % 180
    line = Sightline(pulsar, mjd, rng.uniform(250, 450), angle, rng.normal(0, 15))
    tilt, eta = np.radians(line.tilt), line.eta_edge(FREQUENCY)

    # Angles are complex numbers, whose real part is along the velocity.
    reach = 0.8 * largest_angle(eta, WIDTH).value
    along = np.append(0, rng.uniform(-0.8, 0.8, LINE))
    centre = rng.choice([-1, 1]) * 0.8 * np.exp(1j * rng.choice([-1, 1]) * rng.uniform(0.5, 1.2))
    clump = centre + 0.06 * complex_normal(rng, CLUMP)
    angles = np.append(along, clump) * reach * np.exp(1j * tilt)
    mu = complex_normal(rng, angles.size) * np.append(1 / fading(along), np.full(CLUMP, 0.15))
    mu[0] = 2
    gamma, across = np.cos(np.angle(angles)), np.sin(np.angle(angles))
    screen = ImageScreen(eta, FREQUENCY, abs(angles) * u.mHz, mu, gamma, across=across)

    duration = resolving_duration(eta, WIDTH, shape[0])
    time = duration * (np.arange(shape[0]) / shape[0] - 0.5)
    channels, spectra = even_channels(FREQUENCY, WIDTH * shape[1], shape[1]), []
    for name in telescopes:
        path = line.path(np.array(known_place(name)), time.value)
        flux = abs(field_on_path(screen, path, channels)) ** 2
        dyn = observe(flux, time, channels, rng, noise=rng.uniform(0.05, 0.3), zapped=0.05)
        spectra.append(tt.clean(replace(dyn, mjd=mjd, telescope=name)))

    # An image towards which the observer moves comes earlier and earlier, hence the sign.
    speed = np.linalg.norm(line._middle) * u.km / u.s
    scale = (-u.mHz * SPEED_OF_LIGHT / (FREQUENCY * speed) * u.rad).to(u.mas)
    return spectra, pulsar, np.column_stack([angles.real, angles.imag]) @ line._frame * scale


def sky_of(spectra, pulsar):
    arcs = tt.measure_curvature(spectra[0])
    crosses = [
        tt.cross_spectrum(spectra[a], spectra[b], fit=arcs) for a, b in [(0, 1), (0, 2), (1, 2)]
    ]
    field = tt.retrieve_wavefield(spectra[0], arcs.eta)
    return tt.locate_images(field, spectra, tt.fit_stations(crosses, pulsar))


def verdicts(sky, truth):
    """Return whether each listed image's side is right, its probability, and if it is the clump's.

    The right one of its two places is that which is nearer to any true image.
    """
    places = [[sky.images[which + way] for way in ("east", "north")] for which in ("", "mirror_")]
    apart = np.linalg.norm(np.transpose(places, (0, 2, 1))[:, :, None] - truth.value, axis=-1)
    chosen, mirror = apart.min(axis=2)
    is_of_clump = apart.min(axis=0).argmin(axis=1) > LINE
    return chosen <= mirror, np.asarray(sky.images["probability"]), is_of_clump


def trial(shape, seed):
    spectra, pulsar, truth = draw_night(seed, shape)
    try:
        return verdicts(sky_of(spectra, pulsar), truth)
    except tt.InputError as error:
        print(f"Seed {seed}: {error}")
        return np.zeros(0, bool), np.zeros(0), np.zeros(0, bool)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--shape", type=int, nargs=2, default=SHAPE, help="times and channels")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.nights)
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(partial(trial, args.shape), seeds))
    votes = np.array([np.sum((2 * right - 1) * (p - 0.5) * own) for right, p, own in found])
    print("Clumps on their true side, on the other, and not located:", end=" ")
    print(np.sum(votes > 0), np.sum(votes < 0), np.sum(votes == 0))
    right, probability, is_of_clump = map(np.concatenate, zip(*found, strict=True))
    for name, rows in {"clump": is_of_clump, "line": ~is_of_clump}.items():
        sure = rows & (probability > SURE)
        print(f"Of the {name}'s {rows.sum()} images, {sure.sum()} are said to be sure,", end=" ")
        print(f"and {np.sum(~right[sure])} of those are wrong.")


if __name__ == "__main__":
    main()
