"""Pulsar scintillation arcs: NuT secondary spectra, curvatures and θ-θ diagrams."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from thetatheta._version import __version__

if TYPE_CHECKING:
    from thetatheta.core.dynamic import DynamicSpectrum
    from thetatheta.core.errors import InputError
    from thetatheta.curvature.measure import measure_curvature
    from thetatheta.io.formats import read
    from thetatheta.spectra.cleaning import clean
    from thetatheta.spectra.secondary import secondary_spectrum

__all__ = [
    "DynamicSpectrum",
    "InputError",
    "__version__",
    "clean",
    "measure_curvature",
    "read",
    "secondary_spectrum",
]

# Loaded on first use, because every workflow job and `--help` import this module.
_HOMES = {
    "DynamicSpectrum": "core.dynamic",
    "InputError": "core.errors",
    "clean": "spectra.cleaning",
    "measure_curvature": "curvature.measure",
    "read": "io.formats",
    "secondary_spectrum": "spectra.secondary",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
