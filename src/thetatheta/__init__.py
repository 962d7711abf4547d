"""Pulsar scintillation arcs: NuT secondary spectra, curvatures and θ-θ diagrams."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from thetatheta._version import __version__
from thetatheta.core import display

if TYPE_CHECKING:
    from thetatheta.core.complex_diagram import ComplexThetaTheta
    from thetatheta.core.cross import CrossSpectrum
    from thetatheta.core.delay import ScatteringDelay
    from thetatheta.core.diagram import CurvedScreen, LinearSpectrum, ScreenImage, ThetaTheta
    from thetatheta.core.dynamic import DynamicSpectrum
    from thetatheta.core.errors import InputError
    from thetatheta.core.fit import Arc, CurvatureFit, Estimate
    from thetatheta.core.geometry import Geometry
    from thetatheta.core.normalised import NormalisedSpectrum
    from thetatheta.core.pulsar import Pulsar
    from thetatheta.core.scintles import Scintles
    from thetatheta.core.secondary import SecondarySpectrum
    from thetatheta.core.sky_map import SkyMap
    from thetatheta.core.station_fit import StationFit
    from thetatheta.core.truth import SimulatedScreen, Truth
    from thetatheta.core.wavefield import Wavefield
    from thetatheta.curvature.measure import measure_curvature
    from thetatheta.delay.measure import measure_delay
    from thetatheta.diagram.amplitudes import fit_amplitudes
    from thetatheta.diagram.linear import linearise
    from thetatheta.diagram.mapping import theta_theta
    from thetatheta.diagram.shear import measure_shear, unsheared_curvature
    from thetatheta.holography.eigenvalue import complex_theta_theta
    from thetatheta.holography.matching import match_images
    from thetatheta.holography.retrieve import retrieve_wavefield
    from thetatheta.io.inputs.ephemeris import read_ephemeris
    from thetatheta.io.inputs.lines import read_lines
    from thetatheta.io.observation_results import ObservationResults
    from thetatheta.io.readers.formats import read
    from thetatheta.io.results_folder import Results, open_results
    from thetatheta.io.screens import ScreenFit, fit_screen
    from thetatheta.io.stations import fit_stations
    from thetatheta.io.table_writers import write_table
    from thetatheta.io.writers import write
    from thetatheta.pipeline.running import run
    from thetatheta.screen.curved import fit_curved_screen
    from thetatheta.screen.finding import find_lines
    from thetatheta.screen.lines import fit_lines
    from thetatheta.simulate.kinds import simulate_observation
    from thetatheta.spectra.cleaning.clean import clean
    from thetatheta.spectra.cleaning.reshaping import join
    from thetatheta.spectra.scintles import measure_scintles
    from thetatheta.spectra.secondary import secondary_spectrum
    from thetatheta.stations.cross import cross_spectrum
    from thetatheta.stations.sides import locate_images

__all__ = [
    "Arc",
    "ComplexThetaTheta",
    "CrossSpectrum",
    "CurvatureFit",
    "CurvedScreen",
    "DynamicSpectrum",
    "Estimate",
    "Geometry",
    "InputError",
    "LinearSpectrum",
    "NormalisedSpectrum",
    "ObservationResults",
    "Pulsar",
    "Results",
    "ScatteringDelay",
    "Scintles",
    "ScreenFit",
    "ScreenImage",
    "SecondarySpectrum",
    "SimulatedScreen",
    "SkyMap",
    "StationFit",
    "ThetaTheta",
    "Truth",
    "Wavefield",
    "__version__",
    "clean",
    "complex_theta_theta",
    "cross_spectrum",
    "find_lines",
    "fit_amplitudes",
    "fit_curved_screen",
    "fit_lines",
    "fit_screen",
    "fit_stations",
    "join",
    "linearise",
    "locate_images",
    "match_images",
    "measure_curvature",
    "measure_delay",
    "measure_scintles",
    "measure_shear",
    "open_results",
    "read",
    "read_ephemeris",
    "read_lines",
    "retrieve_wavefield",
    "run",
    "secondary_spectrum",
    "simulate_observation",
    "theta_theta",
    "unsheared_curvature",
    "write",
    "write_table",
]

# Each name is loaded from its module on first use, because every workflow job and `--help` import
# this file, and the libraries take seconds to load.
_HOMES = {
    "Arc": "core.fit",
    "ComplexThetaTheta": "core.complex_diagram",
    "CrossSpectrum": "core.cross",
    "CurvatureFit": "core.fit",
    "CurvedScreen": "core.diagram",
    "DynamicSpectrum": "core.dynamic",
    "Estimate": "core.fit",
    "Geometry": "core.geometry",
    "InputError": "core.errors",
    "LinearSpectrum": "core.diagram",
    "NormalisedSpectrum": "core.normalised",
    "ObservationResults": "io.observation_results",
    "Pulsar": "core.pulsar",
    "Results": "io.results_folder",
    "ScatteringDelay": "core.delay",
    "Scintles": "core.scintles",
    "ScreenFit": "io.screens",
    "ScreenImage": "core.diagram",
    "SecondarySpectrum": "core.secondary",
    "SimulatedScreen": "core.truth",
    "SkyMap": "core.sky_map",
    "StationFit": "core.station_fit",
    "ThetaTheta": "core.diagram",
    "Truth": "core.truth",
    "Wavefield": "core.wavefield",
    "clean": "spectra.cleaning.clean",
    "complex_theta_theta": "holography.eigenvalue",
    "cross_spectrum": "stations.cross",
    "find_lines": "screen.finding",
    "fit_amplitudes": "diagram.amplitudes",
    "fit_curved_screen": "screen.curved",
    "fit_lines": "screen.lines",
    "fit_screen": "io.screens",
    "fit_stations": "io.stations",
    "join": "spectra.cleaning.reshaping",
    "linearise": "diagram.linear",
    "locate_images": "stations.sides",
    "match_images": "holography.matching",
    "measure_curvature": "curvature.measure",
    "measure_delay": "delay.measure",
    "measure_scintles": "spectra.scintles",
    "measure_shear": "diagram.shear",
    "open_results": "io.results_folder",
    "read": "io.readers.formats",
    "read_ephemeris": "io.inputs.ephemeris",
    "read_lines": "io.inputs.lines",
    "retrieve_wavefield": "holography.retrieve",
    "run": "pipeline.running",
    "secondary_spectrum": "spectra.secondary",
    "simulate_observation": "simulate.kinds",
    "theta_theta": "diagram.mapping",
    "unsheared_curvature": "diagram.shear",
    "write": "io.writers",
    "write_table": "io.table_writers",
}


def __getattr__(name: str) -> Any:
    if name == "SNAKEFILE":
        from thetatheta.io.inputs.config import workflow_home

        return str(workflow_home() / "workflow/Snakefile")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)


def _plot(result: object, ax: Any, style: dict[str, Any], **options: Any) -> Any:
    """Draw a result. matplotlib is loaded only now."""
    from thetatheta.plots.results import plot

    return plot(result, ax, style, **options)


display.draw_with(_plot)
