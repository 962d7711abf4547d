"""Draw the manual's figures. Those of real data need the reference files in ../shared/data."""

import re
import shutil
import sys
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import astropy.units as u
import numpy as np
from matplotlib.figure import Figure

import thetatheta as tt
from thetatheta.paper.drawings.sketches import physical_model
from thetatheta.plots import style
from thetatheta.plots.secondary import spectrum_view

DOCS = Path(__file__).resolve().parents[1]
DATA = DOCS.parents[1] / "shared/data"
J0437 = DATA / "j0437/p111220_074112.rf.pcm.dynspec"
B0834 = DATA / "arecibo/B0834+06.wapp3.53363.1.dyn.fit"


def panels(columns: int, rows: int = 1) -> tuple[Figure, np.ndarray]:
    """Return a figure and its axes, row by row."""
    figure = Figure(figsize=(4.6 * columns, 3.8 * rows), layout="constrained")
    return figure, np.ravel(figure.subplots(rows, columns, gridspec_kw={"wspace": 0.06}))


def spectra(dyn: tt.DynamicSpectrum) -> tuple[tt.DynamicSpectrum, tt.SecondarySpectrum]:
    """Return an observation cleaned, and its secondary spectrum."""
    dyn = tt.clean(dyn)
    return dyn, tt.secondary_spectrum(dyn, window="tukey")


def real() -> Figure:
    figure, axes = panels(3)
    dyn, spec = spectra(tt.read(J0437))
    fit = tt.measure_curvature(dyn)
    dyn.plot(axes[0])
    spec.plot(axes[1], fit=fit)
    fit.plot(axes[2])
    return figure


def real_diagram() -> Figure:
    figure, axes = panels(3)
    dyn, spec = spectra(tt.read(B0834))
    fit = tt.measure_curvature(dyn)
    diagram = tt.theta_theta(spec, fit.eta, theta_max=32 * u.mHz)
    spec.plot(axes[0], fit=fit)
    diagram.plot(axes[1])
    tt.fit_amplitudes(diagram).plot(axes[2])
    return figure


def cleaning() -> Figure:
    figure, axes = panels(2, 2)
    faults = {"interference": 0.02, "zapped": 0.1, "pulse_variation": 0.3}
    raw = tt.simulate_observation(seed=3, **faults)
    dyn, spec = spectra(raw)
    raw.plot(axes[0])
    dyn.plot(axes[2])
    # Both spectra get the extent and the colours of the cleaned one.
    view = spectrum_view(spec, None)
    raw_power = np.abs(tt.secondary_spectrum(raw, window="tukey").values) ** 2
    for place, power in [(axes[1], raw_power), (axes[3], np.abs(spec.values) ** 2)]:
        whole = np.vstack([np.roll(power[:0:-1, ::-1], 1, axis=1), power])
        doppler = np.append(-spec.doppler[:0:-1], spec.doppler).value
        decibels = 10 * np.log10(whole / np.median(np.abs(spec.values) ** 2))
        style.show_image(place, decibels, doppler, spec.delay.value, "Power (dB)", (0, 45))
        place.set(xlim=view.doppler[[0, -1]], ylim=(0, view.delay[-1]), title="Secondary spectrum")
        place.set(xlabel=style.DOPPLER_LABEL, ylabel=style.DELAY_LABEL)
        style.mark_as_simulated(place)
    return figure


def likelihood() -> Figure:
    figure, axes = panels(3)
    tt.measure_curvature(tt.read(J0437), "likelihood").plot_residuals(axes)
    return figure


def steering() -> Figure:
    """Run that page's examples, and return their figure of residuals."""
    names = {}
    with TemporaryDirectory() as folder, chdir(folder):
        shutil.copy(J0437, folder)
        for code in re.findall(r"```python\n(.*?)```", (DOCS / "steering.md").read_text(), re.S):
            exec(code, names)
    return names["figure"]


def slope() -> Figure:
    figure, axes = panels(2)
    _, spec = spectra(tt.simulate_observation("arclets", shape=(384, 1024), seed=4))
    spec.plot(axes[0])
    tt.linearise(spec, 0.5 * u.us / u.mHz, pixels=301, doppler_max=20 * u.mHz).plot(axes[1])
    return figure


def scintles() -> Figure:
    figure, axes = panels(2)
    dyn = tt.simulate_observation("strong", strength=100, axial_ratio=1, shape=(160, 256), seed=1)
    dyn.plot(axes[0])
    tt.measure_scintles(dyn).plot(axes[1])
    return figure


def delay() -> Figure:
    figure, axes = panels(2)
    dyn, spec = spectra(tt.simulate_observation("arclets", shape=(128, 512), seed=2))
    spec.plot(axes[0])
    tt.measure_delay(dyn).plot(axes[1]).set_ylim(axes[0].get_ylim())
    return figure


def holography() -> Figure:
    figure, axes = panels(3)
    dyn, spec = spectra(tt.read(DATA / "arecibo/B0834+06.wapp1.53363.1.dyn.fit"))
    spec.plot(axes[0])
    field = tt.retrieve_wavefield(dyn)
    field.plot(axes[1])
    print(field)
    field.plot(axes[2], xlim=(-12, 12), ylim=(-4, 40))
    return figure


def stations() -> Figure:
    figure, axes = panels(3)
    sys.path.append(str(DOCS.parent / "benchmarks"))
    import sides

    folder = DATA / "stations/long"
    fit = tt.fit_stations(list(map(tt.read, sorted(folder.glob("*.npz")))), folder / "pulsar.par")
    pair = (tt.read(DATA / f"stations/three/{name}.npz") for name in ("arecibo", "gbt"))
    tt.cross_spectrum(*pair).plot(axes[0])
    fit.plot(axes[1])
    sides.sky_of(*sides.draw_night(4)[:2]).plot(axes[2])
    return figure


def campaign() -> Figure:
    figure = Figure(figsize=(9.2, 3.4), layout="constrained")
    files = DATA / "campaigns/J1643-1224.txt", DATA / "par/J1643-1224.par"
    tt.fit_screen(*files).plot(figure.subplots())
    return figure


def main() -> None:
    drawings: dict[str, Callable[[], Figure]] = {"geometry": physical_model}
    for draw in (
        real,
        real_diagram,
        cleaning,
        likelihood,
        steering,
        slope,
        scintles,
        delay,
        holography,
        stations,
        campaign,
    ):
        drawings[draw.__name__.replace("_", "-")] = draw
    for name, draw in drawings.items():
        with style.house_style():
            draw().savefig(DOCS / f"figures/{name}.png", dpi=90)
    with TemporaryDirectory() as out:
        shutil.copy(tt.run(J0437, out)[J0437.name].folder / "overview.png", DOCS / "figures")


if __name__ == "__main__":
    main()
