"""Pulsar scintillation arcs: NuT secondary spectra, curvatures and θ-θ diagrams."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from thetatheta._version import __version__

if TYPE_CHECKING:
    from thetatheta.core.dynamic import DynamicSpectrum
    from thetatheta.core.errors import InputError
    from thetatheta.core.geometry import Geometry
    from thetatheta.curvature.measure import measure_curvature
    from thetatheta.delay.measure import measure_delay
    from thetatheta.diagram.amplitudes import fit_amplitudes
    from thetatheta.diagram.linear import linearise
    from thetatheta.diagram.mapping import theta_theta
    from thetatheta.diagram.shear import measure_shear, unsheared_curvature
    from thetatheta.io.inputs.ephemeris import read_ephemeris
    from thetatheta.io.inputs.lines import read_lines
    from thetatheta.io.readers.formats import read
    from thetatheta.io.screens import fit_screen
    from thetatheta.screen.curved import fit_curved_screen
    from thetatheta.screen.finding import find_lines
    from thetatheta.screen.lines import fit_lines
    from thetatheta.spectra.cleaning import clean
    from thetatheta.spectra.scintles import measure_scintles
    from thetatheta.spectra.secondary import secondary_spectrum
    from thetatheta.wavefield.joining import retrieve_wavefield

__all__ = [
    "DynamicSpectrum",
    "Geometry",
    "InputError",
    "__version__",
    "clean",
    "find_lines",
    "fit_amplitudes",
    "fit_curved_screen",
    "fit_lines",
    "fit_screen",
    "linearise",
    "measure_curvature",
    "measure_delay",
    "measure_scintles",
    "measure_shear",
    "read",
    "read_ephemeris",
    "read_lines",
    "retrieve_wavefield",
    "secondary_spectrum",
    "theta_theta",
    "unsheared_curvature",
]

# Loaded on first use, because every workflow job and `--help` import this module.
_HOMES = {
    "DynamicSpectrum": "core.dynamic",
    "InputError": "core.errors",
    "clean": "spectra.cleaning",
    "measure_curvature": "curvature.measure",
    "read": "io.readers.formats",
    "secondary_spectrum": "spectra.secondary",
    "find_lines": "screen.finding",
    "retrieve_wavefield": "wavefield.joining",
    "Geometry": "core.geometry",
    "theta_theta": "diagram.mapping",
    "fit_amplitudes": "diagram.amplitudes",
    "linearise": "diagram.linear",
    "measure_shear": "diagram.shear",
    "unsheared_curvature": "diagram.shear",
    "fit_lines": "screen.lines",
    "fit_curved_screen": "screen.curved",
    "read_lines": "io.inputs.lines",
    "read_ephemeris": "io.inputs.ephemeris",
    "fit_screen": "io.screens",
    "measure_scintles": "spectra.scintles",
    "measure_delay": "delay.measure",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
