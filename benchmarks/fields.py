"""Retrieve the wavefields of simulated screens of discrete images, and compare them with the truth.

The screens are of five kinds, and all else is drawn at random. Nothing is set but η, which is wrong
by some per cent. The output is in Markdown.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

# The observations run side by side, one thread each.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import astropy.units as u
import numpy as np
from scipy.spatial import KDTree

import thetatheta as tt
from thetatheta.simulate.observation import observe

KINDS = ("line", "bent", "thick", "clump", "two screens")
IMAGES = 60
# In resolution elements. An image is found if one is listed this near, and resolved if no other
# true one is that near.
FOUND = 1.0
RESOLVED = 2.0


def line_of_images(rng, count, reach, height):
    """Return the places [(f_D, τ), image] of a parabola in elements, and amplitudes that fade."""
    x = rng.uniform(-1, 1, count)
    amplitude = rng.uniform(0.5, 1.5, count) / (1 + (x / 0.35) ** 2) ** 0.7
    return np.array([reach * x, height * x**2]), amplitude


def draw_images(kind, rng, shape):
    """Return the images' places and amplitudes, which of them are off the main line, and its η."""
    reach, height = rng.uniform(0.15, 0.25) * shape[0], rng.uniform(0.25, 0.5) * shape[1]
    place, amplitude = line_of_images(rng, IMAGES, reach, height)
    amplitude *= 0.8 / np.linalg.norm(amplitude)
    if kind == "bent":
        place[0] += rng.choice([-1, 1]) * rng.uniform(1, 3) * (place[0] / reach) ** 2
    if kind == "thick":
        place[0] += rng.normal(0, 1.5, IMAGES) * np.abs(place[0] / reach) ** 0.5
    off, faint = np.zeros((2, 0)), np.zeros(0)
    if kind == "clump":
        centre = rng.uniform(-0.4, 0.4) * reach, rng.uniform(0.5, 0.9) * height
        off = rng.normal(centre, (1.5, 0.04 * height), (8, 2)).T
        faint = rng.uniform(0.03, 0.06, 8)
    if kind == "two screens":
        # The second screen scatters the light of one of the first one's images.
        x = rng.choice([-1, 1]) * rng.uniform(0.3, 0.6)
        off, faint = line_of_images(rng, IMAGES, rng.uniform(0.6, 0.9) * reach, 0.7 * height)
        off += [[reach * x], [height * x**2]]
        faint *= 0.14 / np.linalg.norm(faint)
    place = np.hstack([[[0], [0]], place, off])
    amplitude = np.concatenate([[0.6], amplitude, faint])
    return place, amplitude, np.arange(amplitude.size) > IMAGES, height / reach**2


def draw(kind, seed, band=0.01, shape=(128, 512), noise=0.3):
    """Return an observation and its truth. ``band`` is its width over its frequency."""
    rng = np.random.default_rng(seed)
    place, amplitude, is_off, eta = draw_images(kind, rng, shape)
    time = np.arange(shape[0]) * rng.uniform(8, 30)
    frequency = rng.uniform(400, 1400) * (1 + band * np.linspace(-0.5, 0.5, shape[1]))
    element = 1 / np.array([[np.ptp(time)], [np.ptp(frequency)]])
    stretched = np.outer(time - time.mean(), frequency / frequency.mean())
    field = np.zeros(shape, complex)
    for (doppler, delay), size in zip((place * element).T, amplitude, strict=True):
        phase = doppler * stretched + delay * (frequency - frequency.mean()) + rng.random()
        field += size * np.exp(2j * np.pi * phase)
    dyn = observe(abs(field) ** 2, time * u.s, frequency * u.MHz, rng, noise=noise, zapped=0.02)
    eta = (eta * element[1, 0] / element[0, 0] ** 2 * u.us / u.Hz**2).to(u.s**3)
    images = {"place": place, "amplitude": amplitude, "is_off": is_off}
    return dyn, {"field": field, "eta": eta, "element": element, **images}


def overlap(field, truth):
    """Return |⟨E, E_true⟩| over the norms, after the best phase for each row and each channel."""
    product = field.conj() * truth
    for axis in (1, 0) * 8:
        product = product * np.exp(-1j * np.angle(product.sum(axis, keepdims=True)))
    return abs(product.sum()) / np.linalg.norm(field) / np.linalg.norm(truth)


def listed_places(field, truth):
    """Return the listed images' places in elements, counted from the direct ray as the truth is."""
    images = field.images
    place = [images["doppler"].to_value(u.Hz), images["delay"].to_value(u.us)] / truth["element"]
    # No flux shows the origin. So the brightest image goes on the true one where most match.
    true = KDTree(truth["place"].T)
    trials = [place - place[:, :1] + each[:, None] for each in true.data]
    place = max(trials, key=lambda each: np.sum(true.query(each.T)[0] < FOUND))
    for _ in range(3):
        nearest = true.query(place.T)[1]
        place -= np.median(place - truth["place"][:, nearest], axis=1, keepdims=True)
    return place


def trial(band, seed):
    kind = KINDS[seed % len(KINDS)]
    dyn, truth = draw(kind, seed, band)
    field = tt.retrieve_wavefield(dyn, truth["eta"] * np.random.default_rng(seed).normal(1, 0.02))
    listed, true = KDTree(listed_places(field, truth).T), KDTree(truth["place"].T)
    wanted = truth["is_off"] & (true.query(true.data, 2)[0][:, 1] > RESOLVED)
    return {
        "kind": kind,
        "overlap": overlap(field.values, truth["field"]),
        "trusted": field.trusted,
        "wanted": wanted.sum(),
        "found": np.sum(listed.query(true.data[wanted])[0] < FOUND),
        "listed": listed.n,
        "false": np.sum(true.query(listed.data)[0] > FOUND),
        "further": len(field.parabolas) > 1,
        "departure": field.parabolas["departure"][0],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--observations", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=3000)
    parser.add_argument("--band", type=float, default=0.01, help="its width over its frequency")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.observations)
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(trial, args.band), seeds))
    titles = ["screen", "draws", "trusted", "median overlap", "over 0.98", "off-axis images found"]
    titles += ["false images", "departure, in elements", "with a further parabola"]
    print("| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")
    for kind in (*KINDS, "all"):
        rows = [each for each in results if kind in (each["kind"], "all")]
        of = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        cells = [kind, len(rows), of["trusted"].sum(), f"{np.median(of['overlap']):.3f}"]
        cells += [np.sum(of["overlap"] >= 0.98), f"{of['found'].sum()} of {of['wanted'].sum()}"]
        cells += [f"{of['false'].sum()} of {of['listed'].sum()}"]
        cells += [f"{np.median(of['departure']):.2f}", of["further"].sum()]
        print("| " + " | ".join(map(str, cells)) + " |")


if __name__ == "__main__":
    main()
