"""Simulate the Parkes observations of PSR J0437-4715 closely, and measure crest and likelihood.

Two Kolmogorov screens, by wave optics, are seen with each real file's times, channels, zapped
samples, noise and pulse-to-pulse variation. The main screen's axial ratio is varied, because that
is what parts the crest from the arc.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import astropy.units as u
import numpy as np
from reference import DATA

import thetatheta as tt
from thetatheta.simulate.phase_screen import kolmogorov_intensity
from thetatheta.spectra.cleaning.gains import row_gains
from thetatheta.spectra.noise import noise_level

ETA = 0.0095 * u.s**3


def measured(dyn):
    fit = tt.measure_curvature(dyn)
    main = fit.arcs[0]
    return fit.eta.value, fit.eta_err.value, main.eta_crest.value, main.axial_ratio, len(fit.arcs)


def trial(ratio, strength, seed):
    rng = np.random.default_rng(seed)
    files = sorted(DATA.glob("j0437/*"))
    real = tt.clean(tt.read(files[seed % len(files)]), gain=False, bandpass=False, fill=False)
    time = np.linspace(real.time[0], real.time[-1], real.time.size)
    screen = partial(kolmogorov_intensity, time=time, frequency=real.frequency, rng=rng)
    flux = screen(ETA, strength=strength, axial_ratio=ratio)
    flux *= screen(0.44 * ETA, strength=strength / 30, axial_ratio=np.inf)
    flux *= row_gains(real.flux, False)[:, None] * row_gains(real.flux.T, False) / flux.mean()
    flux += rng.normal(0, noise_level(real.flux) / np.nanmean(real.flux), flux.shape)
    return measured(
        replace(real, flux=np.where(real.mask, np.nan, flux), mask=None, simulated=True)
    )


def report(name, rows, truth=None):
    eta, error, crest, ratio, arcs = np.transpose(rows)
    against = [f"{np.mean(eta / truth - 1):+.1%} ± {np.std(eta / truth):.1%}"] if truth else [""]
    cells = [
        f"{np.mean(error / eta):.1%}",
        f"{np.nanmean(crest / eta - 1):+.1%} ± {np.nanstd(crest / eta):.1%}",
        f"{np.median(ratio):.1f}",
        f"{np.sum(arcs > 1)} of {len(arcs)}",
    ]
    print("|", " | ".join([name, *against, *cells]), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--observations", type=int, default=12)
    parser.add_argument("--strength", type=float, default=0.4, help="the Born variance")
    args = parser.parse_args()
    print("| data | η ÷ truth − 1 | stated error | crest ÷ η − 1 | fitted ratio | second arc |")
    print("|---|---|---|---|---|---|")
    report("real", [measured(tt.read(path)) for path in sorted(DATA.glob("j0437/*"))])
    with ProcessPoolExecutor() as pool:
        for ratio in (1.3, 3.0, np.inf):
            rows = list(pool.map(partial(trial, ratio, args.strength), range(args.observations)))
            report(f"simulated, ratio {ratio:g}", rows, ETA.value)
