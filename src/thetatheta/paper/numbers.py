"""The numbers of the reproduction, and the paper's own to set beside them."""

from collections.abc import Callable
from contextlib import suppress

import astropy.units as u
import numpy as np

from thetatheta.core.diagram import CurvedScreen, ScreenResult, ThetaTheta
from thetatheta.core.errors import InputError
from thetatheta.core.geometry import Geometry
from thetatheta.core.numbers import plus_minus
from thetatheta.diagram.shear import measure_shear, unsheared_curvature
from thetatheta.io.products.records import Record
from thetatheta.paper.experiment import papers_curvature
from thetatheta.paper.figures import Reproduction
from thetatheta.paper.standin import standin_screen


def measure(
    work: Reproduction, time: u.Quantity, frequency: u.Quantity, is_standin: bool
) -> Record:
    """Return what numbers.json holds: η in s³, delays in ms, distances in pc, angles in mas."""
    fit, screen = work.fit, work.screen
    numbers: Record = {
        "simulated": work.simulated,
        "shape": [time.size, frequency.size],
        "duration": float(np.ptp(time).value) * time.size / (time.size - 1),
        "band": [float(frequency[0].value), float(frequency[-1].value)],
        "eta": float(fit.eta.value),
        "eta_err": float(fit.eta_err.value),
        "method": fit.method,
        "wrong_eta": float(work.sheared.eta.value),
        "lines": screen.line_gamma.size,
    }
    if work.is_experiment:
        numbers["papers_eta"] = float(papers_curvature(fit.frequency).value)
    # A diagram with no lines has no shear.
    with suppress(InputError):
        numbers["shear"] = shear = measure_shear(work.sheared)
        numbers["eta_from_shear"] = float(unsheared_curvature(work.sheared.eta, shear).value)
    if screen.geometry:
        numbers["effective_distance"] = float(screen.geometry.distance(fit.eta).value)
        if screen.curved and work.feature is not None:
            numbers |= _feature(
                work.diagram, screen, screen.curved, screen.geometry, work.feature, is_standin
            )
    return numbers


def _feature(
    diagram: ThetaTheta,
    screen: ScreenResult,
    curved: CurvedScreen,
    geometry: Geometry,
    window: u.Quantity,
    is_standin: bool,
) -> Record:
    """Return the 1 ms feature's delay and places, and how well the 2-D fits explain it."""
    first, second = ((diagram.theta >= low) & (diagram.theta <= high) for low, high in window)
    box = np.ix_(first, second)
    power = curved.image.amplitude[second] ** 2
    if not power.any():
        return {}
    theta = diagram.theta[second]
    places = (
        geometry.sky_positions(theta, curved.corrected.gamma[second]).value @ power / power.sum()
    )
    numbers = {
        "feature_delay": float(np.average((diagram.eta * theta**2).to_value(u.ms), weights=power)),
        "feature_places": places.tolist(),
        "feature_residual_ratio": float(
            np.linalg.norm((diagram.values - curved.model)[box])
            / np.linalg.norm(screen.image.residual[box])
        ),
    }
    if screen.free:
        left = np.linalg.norm((diagram.values - screen.free.model)[box])
        numbers["feature_free_residual_ratio"] = float(
            left / np.linalg.norm(screen.image.residual[box])
        )
    if is_standin:
        truth = standin_screen()
        off_axis = np.asarray(truth.gamma) != 1
        true_places = geometry.sky_positions(truth.theta, truth.gamma)[0].value[:, off_axis]
        weights = np.abs(truth.mu[off_axis]) ** 2
        numbers["feature_true_place"] = (true_places @ weights / weights.sum()).tolist()
    return numbers


def comparison(numbers: Record) -> list[tuple[str, str, str]]:
    """Return rows of (quantity, our value, the paper's)."""
    place = "({:.2f}, {:.2f})".format
    papers = f"{numbers.get('papers_eta', 0):.3f} s³ at this frequency"
    rows: dict[str, tuple[str, Callable[..., str], str]] = {
        "shape": ("Samples, time × frequency", lambda n: "{} × {}".format(*n), "1364 × 131072"),
        "duration": ("Duration", "{:.0f} s".format, "6815 s"),
        "band": ("Band", lambda band: "{:.1f}–{:.1f} MHz".format(*band), "310.5–342.5 MHz"),
        "eta": (
            f"η by the {numbers['method']} method",
            lambda eta: plus_minus(eta, numbers["eta_err"]) + " s³",
            papers,
        ),
        "shear": (
            f"Shear at η′ = {numbers['wrong_eta']:.3g} s³",
            "{:.4f}".format,
            "−0.0782, by its formula",
        ),
        "eta_from_shear": ("η from that shear", "{:.4g} s³".format, papers),
        "effective_distance": (
            "Effective distance",
            "{:.0f} pc".format,
            "848 pc, by its η, V_eff and β",
        ),
        "lines": ("Lines of single images", str, "48, in its authors' table"),
        "feature_delay": ("Delay of the off-axis feature", "{:.2f} ms".format, "1 ms"),
        "feature_residual_ratio": (
            "Residual there, 2-D fit ÷ 1-D fit",
            "{:.2f}".format,
            "not given",
        ),
        "feature_free_residual_ratio": ("The same for our free 2-D fit", "{:.2f}".format, ""),
        "feature_places": (
            "Its two places on the sky",
            lambda both: " or ".join(place(*one) for one in both) + " mas",
            "not given",
        ),
        "feature_true_place": ("Its simulated place", lambda true: place(*true) + " mas", ""),
    }
    return [
        (name, show(numbers[key]), paper)
        for key, (name, show, paper) in rows.items()
        if key in numbers
    ]
