"""Score the index of the turbulence, and the scaling with frequency, on simulated wave optics."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

# The observations run side by side, one thread each.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import astropy.units as u
import numpy as np
from astropy.table import QTable
from draws import log_uniform
from regimes import sampling

import thetatheta as tt
from thetatheta.epochs.scaling import KOLMOGOROV_INDICES, power_laws
from thetatheta.simulate.observation import observe
from thetatheta.simulate.phase_screen import kolmogorov_intensity

INDICES = (3.3, 11 / 3, 3.9)
SUBBANDS = 4


def weak_observation(index, seed):
    """A long and sensitive one, of a screen whose shape is drawn at random."""
    rng = np.random.default_rng([seed, round(100 * index)])
    eta, time, frequency, _ = sampling(rng, (70, 90), (240, 260), (400, 512), (0.15, 0.3))
    intensity = kolmogorov_intensity(
        eta,
        time,
        frequency,
        rng,
        strength=log_uniform(rng, 0.05, 0.5),
        axial_ratio=log_uniform(rng, 1, 8),
        tilt=rng.uniform(0, 45) * u.deg,
        spectral_index=index,
    )
    noise = 0.05 * intensity.std() / intensity.mean()
    return observe(intensity, time, frequency, rng, noise=noise, pulse_variation=0.03, zapped=0.05)


def index_trial(index, seed):
    found = tt.measure_delay(weak_observation(index, seed))
    return found.turbulence_index, found.turbulence_index_err


def strong_observation(seed):
    """A wide band behind a strong, thin Kolmogorov screen. Its scintles differ sixfold in width."""
    rng = np.random.default_rng([seed, *b"strong"])
    # The screen repeats, and must be longer than the patch that scatters, or its index is lower.
    time, frequency = np.arange(512) * 8 * u.s, np.linspace(800, 1200, 6144) * u.MHz
    intensity = kolmogorov_intensity(2e-3 * u.s**3, time, frequency, rng, strength=250)
    return observe(intensity, time, frequency, rng, noise=0.3, pulse_variation=0.05)


def band_rows(seed):
    """Return what a run with sub-bands would write of one observation."""
    dyn, rows = strong_observation(seed), []
    for channels in np.array_split(np.arange(dyn.frequency.size), SUBBANDS):
        band = tt.clean(replace(dyn, flux=dyn.flux[:, channels], frequency=dyn.frequency[channels]))
        scintles, delay = tt.measure_scintles(band), tt.measure_delay(band)
        row = {"mjd": 60000.0 + seed, "frequency": band.centre_frequency, "excluded": False}
        for end in ("", "_err"):
            row[f"scattering_delay{end}"] = getattr(delay, f"delay{end}")
            for name in ("time", "bandwidth"):
                row[f"scintillation_{name}{end}"] = getattr(scintles, name + end)
        rows.append(row)
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--observations", type=int, default=8, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--only", choices=["weak", "strong"])
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.observations)
    with ProcessPoolExecutor() as pool:
        for index in INDICES if args.only != "strong" else ():
            results = np.array(list(pool.map(partial(index_trial, index), seeds)))
            found, error = results[np.isfinite(results[:, 0])].T
            print(
                f"β = {index:.2f} is given in {found.size} of {len(seeds)}:",
                f"mean {found.mean():.2f}, scatter {found.std(ddof=1):.2f},",
                f"from {found.min():.2f} to {found.max():.2f},",
                f"median error {np.median(error):.2f},",
                f"{np.sum(abs(found - index) < error)} within 1σ",
                flush=True,
            )
        if args.only != "weak":
            table = QTable([row for rows in pool.map(band_rows, seeds) for row in rows])
            for law in power_laws(table):
                print(
                    f"{law.column}: {law.index:.2f} ± {law.index_err:.2f}",
                    f"from {law.frequency.size} bands, against {KOLMOGOROV_INDICES[law.column]}",
                )


if __name__ == "__main__":
    main()
