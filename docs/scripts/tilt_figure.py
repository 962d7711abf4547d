"""Draw figures/tilt.png: three simulated screens on the sky, and their secondary spectra."""

from pathlib import Path

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from scipy.ndimage import gaussian_filter

import thetatheta as tt
from thetatheta.simulate.phase_screen import kolmogorov_intensity

ETA_EDGE = 0.01 * u.s**3
TILT = 55 * u.deg
SCREENS = {"round": 1.0, "axial ratio 3": 3.0, "1-D": np.inf}


def draw_sky(axes: Axes, ratio: float) -> None:
    for size in (0.5, 1, 1.5):
        width = max(size / ratio, 0.03)
        axes.add_patch(Ellipse((0, 0), size, width, angle=TILT.value, color="C0", alpha=0.3, lw=0))
    axes.annotate("", (1, 0), (0, 0), arrowprops={"arrowstyle": "->"})
    axes.text(1.05, 0, "velocity", va="center")
    if ratio > 1:
        axes.text(0.42, 0.14, f"ψ = {TILT.value:.0f}°")
    axes.set(xlim=(-1.7, 1.7), ylim=(-0.8, 0.8), aspect="equal")
    axes.axis("off")


def draw_spectrum(axes: Axes, ratio: float) -> None:
    time, frequency = np.arange(256) * 24 * u.s, np.linspace(1300, 1500, 384) * u.MHz
    rng = np.random.default_rng(0)
    flux = kolmogorov_intensity(
        ETA_EDGE, time, frequency, rng, strength=0.15, axial_ratio=ratio, tilt=TILT
    )
    dyn = tt.DynamicSpectrum(flux + rng.normal(0, 0.01, flux.shape), time, frequency)
    spec = tt.secondary_spectrum(dyn, "wavelength", "hann")
    left, right = spec.arms(slice(None)) ** 2
    power = gaussian_filter(np.vstack([left[:0:-1], right]), 1)
    decibels = 10 * np.log10(power / np.percentile(power, 10))
    doppler, delay = spec.doppler[-1].value, spec.delay_step.value * power.shape[1]
    extent = (-doppler, doppler, 0, delay)
    axes.imshow(decibels.T, origin="lower", aspect="auto", extent=extent, vmin=0, vmax=40)
    rates = np.linspace(-doppler, doppler, 400)
    for name, eta, line in [("edge", ETA_EDGE, "--"), ("axis", ETA_EDGE / np.cos(TILT) ** 2, ":")]:
        axes.plot(
            rates, eta.value * rates**2, "w", ls=line, lw=1.2, label=rf"$\eta_\mathrm{{{name}}}$"
        )
    axes.set(xlim=(-10, 10), ylim=(0, 0.7), xlabel=r"Doppler rate $f_\mathrm{D}$ (mHz)")


def main() -> None:
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    skies, spectra = figure.subplots(2, 3, height_ratios=(1, 2.4))
    for sky, spectrum, (name, ratio) in zip(skies, spectra, SCREENS.items(), strict=True):
        sky.set_title(name)
        draw_sky(sky, ratio)
        draw_spectrum(spectrum, ratio)
    spectra[0].set_ylabel(r"Delay $\tau$ (µs)")
    spectra[1].legend(loc="upper center", facecolor="0.2", labelcolor="w")
    figure.suptitle("Simulated: three screens at the same distance and with the same velocity")
    figure.savefig(Path(__file__).parents[1] / "figures/tilt.png", dpi=90)


if __name__ == "__main__":
    main()
