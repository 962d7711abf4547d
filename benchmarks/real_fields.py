"""Retrieve the fields of the real PSR B0834+06 files in ../shared/data, and compare two bands.

Each field is also tested from outside, on blocks that are hidden before the data are cleaned.
"""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.stats import sem

import thetatheta as tt

DATA = Path(__file__).resolve().parents[2] / "shared/data/arecibo"
NAMES = ("wapp1.53363.0", "wapp1.53363.1", "wapp3.53363.1")
# The result from outside is the mean over so many choices of the hidden blocks.
MASKS = 6
# In µs: where the line of images is lit in both simultaneous bands.
DELAYS = np.arange(5, 280, 0.1)


def unexplained_from_outside(dyn, eta, seed):
    """Return the share of hidden samples' variance that |E|² leaves, given each row's gain."""
    blocks = np.random.default_rng(seed).random(-(-np.array(dyn.flux.shape) // (3, 8))) < 0.05
    hidden = np.kron(blocks, np.ones((3, 8), bool))[: dyn.time.size, : dyn.frequency.size]
    field = tt.retrieve_wavefield(replace(dyn, flux=np.where(hidden, np.nan, dyn.flux)), eta)
    cleaned = tt.clean(dyn, trim=False)
    flux, model = cleaned.flux, np.abs(field.values) ** 2
    shown, hidden = ~cleaned.mask & ~hidden, ~cleaned.mask & hidden
    gains = np.sum(shown * model * flux, axis=1) / (np.sum(shown * model**2, axis=1) + 1e-30)
    return np.mean((flux - gains[:, None] * model)[hidden] ** 2) / np.var(flux[hidden])


def structure(field, scale):
    """Return the details of about this size in µs, in the log power along the brighter arm."""
    conjugate = field.conjugate
    power = np.sum(np.abs(conjugate.values[conjugate.doppler < 0]) ** 2, axis=0)
    profile = np.log(np.interp(DELAYS, conjugate.delay.value, power))
    width = scale / (DELAYS[1] - DELAYS[0])
    return gaussian_filter1d(profile, width) - gaussian_filter1d(profile, 4 * width)


def main():
    print("| band | trusted | unexplained | by the fill | from outside | images", end=" ")
    print("| departure | parabolas | time |\n" + "|---" * 9 + "|")
    fields = []
    for name in NAMES:
        dyn = tt.read(DATA / f"B0834+06.{name}.dyn.fit")
        eta, start = tt.measure_curvature(dyn).eta, time.perf_counter()
        fields.append(field := tt.retrieve_wavefield(dyn, eta))
        seconds = time.perf_counter() - start
        outside = [unexplained_from_outside(dyn, eta, seed) for seed in range(MASKS)]
        print(
            f"| {dyn.centre_frequency:.0f} | {field.trusted} | {field.unexplained:.1%}",
            f"| {field.unexplained_by_fill:.1%} | {np.mean(outside):.2%} ± {sem(outside):.2%}",
            f"| {len(field.images)} | {field.parabolas['departure'][0]:.1f}",
            f"| {len(field.parabolas)} | {seconds:.0f} s |",
        )
    print("\nSingle images of the simultaneous bands:", tt.match_images(*fields[1:]).meta)
    for scale in (0.1, 0.3, 1, 3, 10):
        correlation = np.corrcoef([structure(each, scale) for each in fields[1:]])[0, 1]
        print(f"Details of {scale} µs have a correlation of {correlation:.2f}")


if __name__ == "__main__":
    main()
