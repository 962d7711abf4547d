"""Choose what each of the 14 figures shows of an observation, and what it must say is missing."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import astropy.units as u
import numpy as np
from matplotlib.figure import Figure

from thetatheta.core.diagram import ScreenResult, ThetaTheta
from thetatheta.core.errors import InputError
from thetatheta.core.fit import CurvatureFit
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.wavefield import Wavefield
from thetatheta.curvature.slope import SlopeAnalysis
from thetatheta.paper.drawings import diagrams, holography, sketches, spectra
from thetatheta.plots import style
from thetatheta.plots.notice import notice_figure
from thetatheta.spectra.region import lit_region

_NO_FEATURE = "The 1 ms feature lies beyond this file's largest delay."
_NO_LINES = "No single images stand out in these data. Give points or lines with --lines."
_BEYOND = "Beyond the paper: holography"
_NO_VELOCITY = "V_eff is not known, so angles are Doppler rates; β is as configured."


@dataclass(frozen=True, eq=False)
class Reproduction:
    """All that the figures show of one observation.

    ``sheared`` is the diagram for a wrong η. ``feature`` is the 1 ms feature's window, if the data
    are of the paper's experiment and reach it.
    """

    spec: SecondarySpectrum
    fit: CurvatureFit
    slope: SlopeAnalysis
    diagram: ThetaTheta
    sheared: ThetaTheta
    screen: ScreenResult
    is_experiment: bool
    feature: u.Quantity | None
    simulated: bool


def drawings(work: Reproduction) -> dict[int, Callable[[], Figure]]:
    """Return, for each figure's number, a function that draws it."""
    spec, diagram, screen, reach = work.spec, work.diagram, work.screen, work.diagram.theta[-1]
    has_lines = screen.curved is not None and screen.line_gamma.size > 0
    window = _outer_image(screen) if work.feature is None else work.feature
    region = lit_region(spec)
    view = 1.1 * max(reach, region.doppler), work.fit.eta * reach**2
    of_data: dict[int, Callable[[], Figure]] = {
        4: partial(spectra.weighted_spectrum, spec, *view),
        5: partial(spectra.linearised_spectrum, work.slope),
        6: partial(spectra.fourier_plane, work.slope),
        7: partial(spectra.line_sums, work.slope, work.fit),
        9: partial(diagrams.whole_diagram, diagram, screen.geometry),
        10: partial(diagrams.whole_diagram, work.sheared, screen.geometry),
        11: partial(diagrams.straight_fit, diagram, screen),
        12: partial(diagrams.fitted_lines, diagram, screen, window),
        **dict.fromkeys((13, 14), partial(notice_figure, "", _NO_LINES)),
    }
    if screen.curved and has_lines:
        of_data[13] = partial(diagrams.curved_fit, diagram, screen.curved, screen.geometry)
        of_data[14] = partial(diagrams.sky, screen.curved, screen)
    no_slope = f"The slope method finds no lines; η is from the {work.fit.method} method instead."
    caveats = [
        (_NO_FEATURE, (4, 12, 13, 14), work.is_experiment and work.feature is None),
        (no_slope, (5, 6, 7, 9), work.fit.method != "slope"),
        (_NO_LINES, (12,), not has_lines),
        (_NO_VELOCITY, (14,), has_lines and screen.geometry is None),
    ]
    figures: dict[int, Callable[[], Figure]] = {
        1: sketches.representations,
        2: sketches.physical_model,
        3: sketches.effective_model,
        8: sketches.pixel_distortion,
    }
    for number, draw in of_data.items():
        remarks = [text for text, numbers, applies in caveats if applies and number in numbers]
        if work.simulated:
            remarks.insert(0, style.SIMULATED)
        figures[number] = partial(_labelled, draw, remarks)
    return figures


def beyond_the_paper(work: Reproduction, field: Wavefield) -> Figure:
    """Draw the figure that sets a wavefield's images beside the paper's lines."""
    draw = partial(holography.images_beside_lines, field, work.screen, work.diagram.eta)
    return _labelled(draw, [_BEYOND, style.SIMULATED] if work.simulated else [_BEYOND])


def _outer_image(screen: ScreenResult) -> u.Quantity | None:
    """Return a window on the line of the image that shows best far from the centre."""
    if screen.free is None or not screen.line_gamma.size:
        return None
    reach = screen.image.theta[-1]
    place = screen.line_theta[np.argmax(screen.free.line_amplitude * screen.line_theta.value**2)]
    place = np.clip(place, -0.9 * reach, 0.9 * reach)
    return u.Quantity([[-0.32, 0.32] * reach, place + [-0.1, 0.1] * reach])


def _labelled(draw: Callable[[], Figure], remarks: list[str]) -> Figure:
    """Draw a figure with remarks as its title, or a notice if the data cannot give it."""
    try:
        figure = draw()
    except InputError as error:
        figure = notice_figure("", f"These data cannot give this figure: {error}")
    if remarks:
        figure.suptitle("\n".join(textwrap.fill(text, 80) for text in remarks), fontsize=10)
    return figure
