"""Simulated observations in which everything is drawn at random and together.

No case is chosen by hand, so the sample holds combinations that nobody thought of.
"""

import hashlib
from functools import cache
from pathlib import Path

import astropy.units as u
import numpy as np
import regimes
from regimes import sampling

from thetatheta import simulate
from thetatheta.core.dynamic import DynamicSpectrum
from thetatheta.core.truth import SimulatedScreen
from thetatheta.io.atomic import atomically
from thetatheta.simulate.observation import observe
from thetatheta.simulate.screens import bulk_over_edge, intensity_behind, realise

CACHE = Path(__file__).resolve().parents[1] / "build/draws"


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def sometimes(rng, largest):
    """Return 0 half of the time, and otherwise anything up to `largest`."""
    return max(rng.uniform(-largest, largest), 0.0)


def draw_screen(rng, bulk_eta, is_main):
    """Return a screen whose power lies near the curvature `bulk_eta`."""
    is_discrete = rng.random() < 0.3
    # The screens that are known to hold discrete images are long and thin.
    if rng.random() < (0.6 if is_discrete else 0.15):
        axial_ratio = np.inf
    else:
        axial_ratio = log_uniform(rng, 4, 40) if is_discrete else log_uniform(rng, 1, 15)
    tilt = rng.uniform(0, 90) * u.deg
    if is_discrete:
        strength = rng.uniform(0.05, 0.95) if is_main else log_uniform(rng, 0.01, 0.2)
    else:
        strength = log_uniform(rng, 0.05, 20) if is_main else log_uniform(rng, 0.03, 1)
    return SimulatedScreen(
        eta_edge=bulk_eta / bulk_over_edge(axial_ratio, tilt),
        axial_ratio=axial_ratio,
        tilt=tilt,
        strength=strength,
        spectral_index=rng.uniform(3.3, 3.9),
        offset=sometimes(rng, 0.25),
        offset_direction=rng.uniform(0, 360),
        images=round(log_uniform(rng, 40, 400)) if is_discrete else 0,
        bend=rng.uniform(0, 4) if is_discrete else 0.0,
    )


def draw_effects(rng, times):
    """Return keywords of `observe`. The noise is in units of the scintillation's rms."""
    gap = round(sometimes(rng, 0.12) * times)
    start = rng.integers(times // 8, times - times // 4)
    return {
        "noise": log_uniform(rng, 0.02, 1),
        "pulse_variation": rng.uniform(0.01, 0.3),
        "bandpass_ripple": sometimes(rng, 0.2),
        "interference": sometimes(rng, 0.03),
        "zapped": sometimes(rng, 0.2),
        "gaps": [slice(start, start + gap)] if gap else [],
    }


def observe_screens(screens, time, frequency, effects, rng):
    """Return an observation behind thin screens in a row, whose patterns multiply."""
    realised = [realise(each, time, frequency, rng) for each in screens]
    return observe_realised(realised, time, frequency, effects, rng)


def observe_realised(realised, time, frequency, effects, rng):
    """Do the same for screens that are already drawn."""
    intensity = intensity_behind(realised, time, frequency)
    noise = effects["noise"] * intensity.std() / intensity.mean()
    return observe(intensity, time, frequency, rng, **{**effects, "noise": noise})


def draw_setup(rng):
    """Return the true screens, the times and frequencies, and what the instrument does."""
    eta, time, frequency, _ = sampling(rng, (12, 30), (80, 160), (128, 320), (0.05, 0.3))
    screens = [draw_screen(rng, eta, is_main=True)]
    for _ in range(rng.choice(3, p=[0.6, 0.28, 0.12])):
        screens.append(draw_screen(rng, eta * log_uniform(rng, 1 / 5, 5), is_main=False))
    return screens, time, frequency, draw_effects(rng, time.size)


def draw_observation(seed):
    """Return an observation, its true screens, and what the instrument did to it."""
    rng = np.random.default_rng([seed, *b"draw"])
    screens, time, frequency, effects = draw_setup(rng)
    return observe_screens(screens, time, frequency, effects, rng), screens, effects


def cached_observation(seed):
    """Return what `draw_observation` does, with the flux kept on disk for the next time."""
    file = CACHE / _code_of_simulator() / f"{seed}.npy"
    if not file.is_file():
        with atomically(file) as partial, partial.open("wb") as stream:
            np.save(stream, draw_observation(seed)[0].flux)
    screens, time, frequency, effects = draw_setup(np.random.default_rng([seed, *b"draw"]))
    return DynamicSpectrum(np.load(file), time, frequency, simulated=True), screens, effects


@cache
def _code_of_simulator():
    """Return a checksum of the code that draws, so that a change to it starts a new cache."""
    files = [*Path(simulate.__file__).parent.glob("*.py"), Path(__file__), Path(regimes.__file__)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()[:12]


def draw_strong_setup(rng):
    """Return what `draw_setup` does, for one screen that gives many scintles in the band."""
    if rng.random() < 0.4:
        eta, time, frequency, _ = sampling(rng, (25, 45), (120, 200), (512, 1024), (0.02, 0.2))
        images = SimulatedScreen(
            eta_edge=eta,
            axial_ratio=np.inf if rng.random() < 0.6 else log_uniform(rng, 4, 40),
            tilt=rng.uniform(0, 45) * u.deg,
            strength=rng.uniform(0.5, 0.99),
            images=round(log_uniform(rng, 40, 400)),
            bend=rng.uniform(0, 4),
        )
        return [images], time, frequency, draw_effects(rng, time.size)
    strength = log_uniform(rng, 20, 200)
    # The Fresnel scale over the size of a scintle.
    ratio = strength**0.6
    eta, centre = log_uniform(rng, 0.01, 10) * u.s**3, log_uniform(rng, 200, 2000) * u.MHz
    times, channels = rng.integers(80, 160), rng.integers(128, 256)
    band = min(channels / rng.uniform(3, 8) / ratio**2, 0.25)
    frequency = centre * (1 + band * ((np.arange(channels) + 0.5) / channels - 0.5))
    time = np.arange(times) * np.sqrt(eta * centre / np.pi).to(u.s) / ratio / rng.uniform(3, 6)
    screen = SimulatedScreen(
        eta_edge=eta,
        axial_ratio=np.inf if rng.random() < 0.25 else log_uniform(rng, 1, 15),
        tilt=rng.uniform(0, 45) * u.deg,
        strength=strength,
        spectral_index=rng.uniform(3.3, 3.9),
    )
    return [screen], time, frequency, draw_effects(rng, times)
