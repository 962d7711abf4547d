"""diagram.zarr and screen.zarr

Every array costs three files. So a light store leaves out the planes that follow from the others,
unless there is a 2-D fit, and they are worked out on loading.
"""

from pathlib import Path

import astropy.units as u
import numpy as np
import zarr

from thetatheta.core.diagram import CurvedScreen, FreeScreen, ScreenImage, ScreenResult, ThetaTheta
from thetatheta.core.geometry import Geometry
from thetatheta.core.secondary import Grid
from thetatheta.diagram.amplitudes import image_of, left_out
from thetatheta.diagram.mapping import diagram_areas
from thetatheta.io.products.records import Record
from thetatheta.io.products.store import get, has_array, new_store, put, usable_record

_PLANE = ("theta1", "theta2")


def save_diagram(
    diagram: ThetaTheta, grid: Grid, record: Record, path: Path, is_light: bool = False
) -> None:
    """Write diagram.zarr. ``grid`` is the secondary spectrum's, from which the areas follow."""
    record = record | {"median": diagram.median, "grid": grid._asdict()}
    with new_store(path, record, theta1=diagram.theta, theta2=diagram.theta) as group:
        put(group, "diagram", diagram.values.astype(np.float32), _PLANE)
        if not is_light:
            put(group, "area", diagram.area.astype(np.float32), _PLANE)


def load_diagram(path: Path) -> ThetaTheta:
    """Return the θ-θ diagram in a store."""
    theta = get(path, "theta1")
    return _get_diagram(path, "diagram", np.ones(theta.size))


def save_screen(screen: ScreenResult, record: Record, path: Path, is_light: bool = False) -> None:
    """Write screen.zarr: the 1-D fit, and the 2-D ones if there are any."""
    image, theta = screen.image, screen.image.theta
    errors = [error if error < np.inf else None for error in image.amplitude_err.tolist()]
    record = record | {"area_power": image.area_power, "amplitude_err": errors}
    with new_store(path, record, theta=theta) as group:
        put(group, "amplitude", image.amplitude, ("theta",))
        if screen.geometry is not None:
            put(group, "angle", screen.geometry.to_angle(theta), ("theta",))
        if is_light and screen.curved is None:
            return
        for name in _PLANE:
            put(group, name, theta, (name,))
        _put_fit(group, "", image)
        if screen.curved is None:
            return
        put(group, "line_theta", screen.line_theta, ("line",))
        put(group, "line_gamma", screen.line_gamma, ("line",))
        put(group, "gamma", screen.curved.corrected.gamma, ("theta",))
        put(group, "corrected", screen.curved.corrected.values.astype(np.float32), _PLANE)
        put(group, "area", screen.curved.corrected.area.astype(np.float32), _PLANE)
        put(group, "corrected_amplitude", screen.curved.image.amplitude, ("theta",))
        _put_fit(group, "corrected_", screen.curved.image)
        put(group, "model_2d", screen.curved.model.astype(np.float32), _PLANE)
        if free := screen.free:
            put(group, "map_doppler", free.doppler, ("map_doppler",))
            put(group, "map_delay", free.delay, ("map_delay",))
            put(group, "map", free.amplitude, ("map_doppler", "map_delay"))
            put(group, "model_free", free.model.astype(np.float32), _PLANE)
            put(group, "line_amplitude", free.line_amplitude, ("line",))
        if screen.geometry is not None:
            places = screen.geometry.sky_positions(screen.line_theta, screen.line_gamma)
            put(group, "line_sky_along", places[:, 0], ("solution", "line"))
            put(group, "line_sky_across", places[:, 1], ("solution", "line"))
            places = screen.geometry.sky_positions(theta, screen.curved.corrected.gamma)
            put(group, "sky_along", places[:, 0], ("solution", "theta"))
            put(group, "sky_across", places[:, 1], ("solution", "theta"))


def load_screen(path: Path, diagram: ThetaTheta) -> ScreenResult:
    """Return the fits in a store. A light one needs the ``diagram`` to rebuild its model."""
    record = usable_record(path)
    settings, geometry = record["settings"]["screen"], geometry_of(record)
    if has_array(path, "model"):
        image = _get_image(path, "")
    else:
        errors = np.array([np.inf if error is None else error for error in record["amplitude_err"]])
        mask = left_out(diagram, settings["diagonal"], settings["corner"])
        image = image_of(diagram, get(path, "amplitude"), errors, mask, record["area_power"])
    beta = settings["beta"] * u.deg
    if not has_array(path, "gamma"):
        return ScreenResult(image, geometry, beta)
    corrected = _get_diagram(path, "corrected", get(path, "gamma"))
    curved = CurvedScreen(
        corrected,
        _get_image(path, "corrected_"),
        get(path, "model_2d"),
        simulated=record["simulated"],
    )
    names = ("map", "map_doppler", "map_delay", "model_free", "line_amplitude")
    free = FreeScreen(*(get(path, name) for name in names))
    return ScreenResult(
        image, geometry, beta, curved, free, get(path, "line_theta"), get(path, "line_gamma")
    )


def diagram_curvature(record: Record) -> u.Quantity:
    """Return the η that a diagram was mapped with: the user's own, or else the measured one."""
    return (record["settings"]["diagram"].get("eta") or record["eta"]) * u.s**3


def geometry_of(record: Record) -> Geometry | None:
    """Return the geometry of a record's settings, or None if they give no velocity."""
    settings = record["settings"]["screen"]
    if settings["effective_velocity"] is None:
        return None
    velocity = settings["effective_velocity"] * u.km / u.s
    return Geometry(velocity, settings["beta"] * u.deg, record["reference_frequency"] * u.MHz)


def _get_diagram(path: Path, name: str, gamma: np.ndarray) -> ThetaTheta:
    """Return the array ``name`` of a store as a θ-θ diagram."""
    record = usable_record(path)
    theta, eta = get(path, "theta1"), diagram_curvature(record)
    if has_array(path, "area"):
        area = get(path, "area").astype(float)
    else:
        area = diagram_areas(Grid(**record["grid"]), eta, theta)
    frequency = record["reference_frequency"] * u.MHz
    return ThetaTheta(
        get(path, name).astype(float),
        theta,
        eta,
        frequency,
        area,
        record["median"],
        gamma,
        simulated=record["simulated"],
    )


def _put_fit(group: zarr.Group, prefix: str, image: ScreenImage) -> None:
    put(group, f"{prefix}amplitude_err", image.amplitude_err, ("theta",))
    put(group, f"{prefix}model", image.model.astype(np.float32), _PLANE)
    put(group, f"{prefix}residual", image.residual.astype(np.float32), _PLANE)
    put(group, f"{prefix}mask", image.mask, _PLANE)


def _get_image(path: Path, prefix: str) -> ScreenImage:
    names = ("amplitude", "amplitude_err", "model", "residual", "mask")
    arrays = (get(path, prefix + name) for name in names)
    return ScreenImage(get(path, "theta"), *arrays, simulated=usable_record(path)["simulated"])
