"""Simulated 2-D screens of separate images, and how well `find_lines` recovers them."""

import argparse
from pathlib import Path

import astropy.units as u
import numpy as np

import thetatheta as tt
from thetatheta.simulate.images import ImageScreen, wavefield
from thetatheta.simulate.observation import observe

PAPER_LINES = Path(__file__).resolve().parents[2] / "shared/data/b0834/lines.ecsv"
ETA, FREQUENCY = 0.513 * u.s**3, 326.5 * u.MHz
TIME = np.arange(512) * 8 * u.s
CHANNELS = FREQUENCY + (np.arange(2048) - 1023.5) * 0.35 * u.kHz


def with_core(theta, gamma, rng):
    """Add random phases, a brightness that fades outwards, and on half the screens a direct ray."""
    size = rng.uniform(0.5, 1.5, theta.size) / (1 + (theta / 10) ** 2) ** 0.6
    mu = np.append(size * np.exp(2j * np.pi * rng.random(theta.size)), rng.choice([0, 3]))
    return ImageScreen(
        ETA, FREQUENCY, np.append(theta, 0) * u.mHz, mu / np.linalg.norm(mu), np.append(gamma, 1)
    )


def paper_screen(seed):
    lines = tt.read_lines(PAPER_LINES, FREQUENCY, 305 * u.km / u.s)
    return with_core(lines["theta"].value, np.asarray(lines["gamma"]), np.random.default_rng(seed))


def random_screen(seed):
    """Thirty images on the axis and ten off it."""
    rng = np.random.default_rng(seed)
    theta = np.append(rng.uniform(-35, 35, 30), rng.choice([-1, 1], 10) * rng.uniform(10, 45, 10))
    return with_core(theta, np.append(np.ones(30), rng.uniform(0.6, 1.14, 10)), rng)


def spectrum(screen, noise=0.5):
    intensity = abs(wavefield(screen, TIME, CHANNELS)) ** 2
    dyn = observe(intensity, TIME, CHANNELS, np.random.default_rng(0), noise=noise)
    return tt.secondary_spectrum(dyn, window="tukey")


def score(screen, spec, lines):
    """Count the resolved images, those found, those with a precise and right γ, and false lines.

    An image is resolved if no other lies within three pixels on both axes, and its delay is over
    four pixels. Every image of these screens is far above the threshold of significance.
    """
    steps = np.array([[spec.doppler_step.value], [spec.delay_step.value]])
    lit = screen.mu != 0
    theta, gamma = screen.theta.value[lit], screen.gamma[lit]
    true = np.array([gamma * theta, ETA.value * theta**2]) / steps
    found_theta, found_gamma = lines["theta"].value, np.asarray(lines["gamma"])
    found = np.array([found_gamma * found_theta, ETA.value * found_theta**2]) / steps
    apart = abs(true[:, :, None] - found[:, None]).max(axis=0)
    resolved = ((abs(true[:, :, None] - true[:, None]).max(axis=0) < 3).sum(axis=1) == 1) & (
        true[1] > 4
    )
    nearest = apart.argmin(axis=1)
    hit = resolved & (apart.min(axis=1) < 1.5) & (abs(found_theta[nearest] - theta) < steps[0])
    precise = hit & (lines["gamma_err"][nearest] < 0.005)
    right = precise & (abs(found_gamma[nearest] - gamma) < 0.01)
    false = apart.min(axis=0) > 2
    return np.array(
        [resolved.sum(), hit.sum(), precise.sum(), right.sum(), false.sum(), len(lines)]
    )


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    print("| screens | resolved images | found | γ within 0.01, where σ < 0.005 | false lines |")
    print("|---|---|---|---|---|")
    for name, make, count in [("the paper's 48", paper_screen, 4), ("random", random_screen, 10)]:
        total = 0
        for seed in range(count):
            spec = spectrum(screen := make(seed))
            total += score(screen, spec, tt.find_lines(spec, ETA))
        resolved, hit, precise, right, false, lines = total
        print(
            f"| {count} × {name} | {resolved} | {hit / resolved:.1%}",
            f"| {right} of {precise} | {false} of {lines} |",
        )


if __name__ == "__main__":
    main()
