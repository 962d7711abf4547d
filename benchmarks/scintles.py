"""Bias and coverage of the scintles' timescale, bandwidth and tilt, on seeded simulations.

Rays of a Gaussian image, off centre and round or thin, give an autocorrelation in closed form. That
is a case of the fitted shape, so wave optics follow, against the mean autocorrelation of all draws.
"""

import argparse
from itertools import product

import astropy.units as u
import numpy as np

import thetatheta as tt
from thetatheta.simulate.images import complex_normal
from thetatheta.simulate.phase_screen import kolmogorov_intensity


def observed(intensity, rng, centre=1e5):
    """Return the sizes and their errors in samples. `centre` is the band's, in channels."""
    flux = intensity / intensity.mean() + rng.normal(0, rng.choice([0.2, 1, 2]), intensity.shape)
    flux *= rng.lognormal(0, 0.1, (len(flux), 1))
    flux[:, rng.random(flux.shape[1]) < 0.1] = np.nan
    axes = (
        np.arange(len(flux)) * u.s,
        (centre + np.arange(flux.shape[1]) - flux.shape[1] / 2) * u.MHz,
    )
    found = tt.measure_scintles(tt.DynamicSpectrum(flux, *axes))
    return [
        [getattr(found, name + end).value for name in ("time", "bandwidth", "tilt")]
        for end in ("", "_err")
    ]


def rays(rng, ratio):
    """Return the measured values, their errors and the truth."""
    shape = rng.choice([64, 128, 256]), rng.choice([128, 256, 512])
    time, bandwidth = np.exp(rng.uniform(np.log(2), np.log(np.divide(shape, 11))))
    offset, lags = rng.uniform(-0.6, 0.6), np.linspace(0, 3, 3001)
    spread = 1 + 4 * lags**2
    cut = np.exp(-((2 * offset * lags) ** 2) / spread) / np.sqrt(
        spread * (1 + 4 * lags**2 / ratio**4)
    )
    scale = lags[np.argmax(cut < 0.5)] / bandwidth
    along, across = rng.normal([[offset], [0]], [[1], [1 / ratio]], (2, 2000))
    in_time = np.exp(1j * np.outer(np.arange(shape[0]) / time, along)) * complex_normal(rng, 2000)
    field = in_time @ np.exp(1j * np.outer(along**2 + across**2, np.arange(shape[1]) * scale))
    return *observed(abs(field) ** 2, rng), [time, bandwidth, -2 * offset * scale * time]


def wave_optics(count, ratio, strength, seed):
    # The scintles keep their size in samples, whatever the strength.
    shrink = (60 / strength) ** 0.6
    time = np.arange(160) * 10 * shrink * u.s
    frequency = (1000 + np.linspace(-40, 40, 192) * shrink**2) * u.MHz
    rng = np.random.default_rng(seed)
    draws = [
        kolmogorov_intensity(
            2e-3 * u.s**3, time, frequency, rng, strength=strength, axial_ratio=ratio
        )
        for _ in range(count)
    ]
    # Each draw loses its own mean, and with it the refractive variations.
    pattern, truth = np.array([draw / draw.mean() - 1 for draw in draws]), []
    for values, level in [(pattern.swapaxes(0, 1), np.exp(-1)), (pattern.T, 0.5)]:
        cut = [np.mean(values[lag:] * values[: len(values) - lag]) for lag in range(60)]
        below = np.argmax(np.divide(cut, cut[0]) < level)
        truth.append(np.interp(level * cut[0], [cut[below], cut[below - 1]], [below, below - 1]))
    centre = float(frequency.mean() / (frequency[1] - frequency[0]))
    return [(*observed(draw, rng, centre), [*truth, 0]) for draw in draws]


def report(name, results):
    value, error, truth = np.array([r for r in results if np.isfinite(r[0]).all()]).swapaxes(0, 1)
    biases = np.median(value[:, :2] / truth[:, :2] - 1, axis=0)
    cells = [f"{len(value)} of {len(results)}", ", ".join(f"{bias:+.0%}" for bias in biases)]
    for within in (abs(value - truth) < error, abs(value - truth) > 3 * error):
        cells.append(", ".join(f"{share:.0%}" for share in within.mean(axis=0)))
    print("|", " | ".join([name, *cells]), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--observations", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1000, help="the errors were calibrated on 0")
    args = parser.parse_args()
    count = args.observations
    print("| simulation | measured | bias of τ, ν_d | τ, ν_d, tilt within 1σ | beyond 3σ |")
    print("|---|---|---|---|---|")
    for ratio in (1, 3, np.inf):
        draws = [rays(np.random.default_rng(args.seed + seed), ratio) for seed in range(count)]
        report(f"rays, axial ratio {ratio}", draws)
    for ratio, strength in product((2, np.inf), (25, 60, 400)):
        draws = wave_optics(count, ratio, strength, args.seed)
        report(f"wave optics, axial ratio {ratio}, Born variance {strength}", draws)


if __name__ == "__main__":
    main()
