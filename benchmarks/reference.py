"""Score the defaults on the reference files in ../shared/data, or on the full-size stand-in."""

import argparse
import time
from pathlib import Path

import astropy.units as u
import numpy as np

import thetatheta as tt
from thetatheta.paper.standin import ETA, FREQUENCY, standin_observation, standin_screen

DATA = Path(__file__).resolve().parents[2] / "shared/data"
J0437_MODEL = [0.00967, 0.00981, 0.01000, 0.01011] * u.s**3
ARCLETS = 40.072 * u.s**3


def score(name, dyn, eta, frequency=1400 * u.MHz):
    start = time.perf_counter()
    fit = tt.measure_curvature(dyn)
    truth = eta * (frequency / fit.frequency) ** 2
    print(
        f"{name}: {float(fit.eta / truth - 1):+.3%} ± {float(fit.eta_err / truth):.3%}",
        f"by {fit.method} in {time.perf_counter() - start:.1f} s;",
        "arcs and crests over the reference:",
        *(
            f"{a.eta / truth:.3f} ± {a.eta_err / truth:.3f}, {a.eta_crest / truth:.3f};"
            for a in fit.arcs
        ),
        *(f"{e.method} {e.eta / truth:.3f}" for e in fit.estimates if e.detected),
        flush=True,
    )
    return fit


def j0437():
    for path, eta in zip(sorted(DATA.glob("j0437/*")), J0437_MODEL, strict=True):
        score(path.name, tt.read(path), eta)


def arecibo():
    listed = {"wapp1.53363.0": 0.314, "wapp1.53363.1": 0.300, "wapp3.53363.1": 0.302}
    for name, eta in listed.items():
        dyn = tt.read(DATA / f"arecibo/B0834+06.{name}.dyn.fit")
        score(name, dyn, eta * u.s**3, 430 * u.MHz)
    score("binned", tt.read(DATA / "b0834/binned_338MHz.npz"), ETA, FREQUENCY)


def at_band_centre(folder, given):
    for path in sorted(DATA.glob(f"{folder}/*")):
        dyn = tt.read(path)
        score(path.name, dyn, given(path.name.partition(".")[0]) * u.s**3, dyn.centre_frequency)


def j1603():
    at_band_centre("j1603", lambda name: {"a050": 0.151, "r090": 0.385, "r100": 0.537}[name[:4]])


def hard():
    truths = {
        "gradient": 0.016057,
        "mean_subtracted": 0.15985,
        "changing_velocity": 0.088546,
        "close_arcs": 0.20641,
        "few_subints": 0.011718,
    }
    at_band_centre("hard", lambda name: truths.get(name, 0.00081247))


def tilted():
    edges = {
        "ratio2_tilt30": 0.00076159,
        "ratio2_tilt60": 0.00047400,
        "ratio4_tilt30": 0.00028621,
        "ratio4_tilt60": 0.0034147,
        "ratio12_tilt30": 0.00063281,
    }
    for path in sorted(DATA.glob("tilted/*.npz")):
        arcs = tt.measure_curvature(tt.read(path)).arcs
        arc, edge = arcs[0], edges[path.stem.partition("_")[2]] * u.s**3
        axis = edge / np.cos(int(path.stem[-2:]) * u.deg) ** 2
        print(
            f"{path.name}: {len(arcs)} listed; over the truth,",
            f"edge {arc.eta_edge / edge:.3f} ± {arc.eta_edge_err / edge:.3f},",
            f"axis {arc.eta_axis / axis:.3f} ± {arc.eta_axis_err / axis:.3f};",
            f"tilt {arc.screen_tilt.value:.1f} ± {arc.screen_tilt_err.value:.1f}°",
            flush=True,
        )


def arclets():
    with np.load(DATA / "arclets/wavefield.npz") as file:
        truth, axes = file["Espec"].T, (file["t_s"] * u.s, file["f_MHz"] * u.MHz)
    for seed in range(10):
        noise = np.random.default_rng(seed).normal(0, 20, truth.shape)
        dyn = tt.DynamicSpectrum(abs(truth) ** 2 + noise, *axes)
        fit = score(f"arclets, draw {seed}", dyn, ARCLETS)
        own = tt.retrieve_wavefield(dyn, fit.eta, fit.frequency).values
        known = tt.retrieve_wavefield(dyn, ARCLETS, 1400 * u.MHz).values
        overlaps = [
            abs(np.vdot(a, b)) / np.linalg.norm(a) / np.linalg.norm(b)
            for a, b in [(own, truth), (own[:, :800], truth[:, :800]), (known, truth)]
        ]
        print("  overlap {:.3f}; first 800 channels {:.3f}; true η {:.3f}".format(*overlaps))


def standin():
    dyn = standin_observation(standin_screen())
    score("simulated stand-in", dyn, ETA, FREQUENCY)


if __name__ == "__main__":
    cases = {c.__name__: c for c in (j0437, arecibo, j1603, hard, tilted, arclets, standin)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=cases)
    cases[parser.parse_args().case]()
