"""diagram.zarr and screen.zarr"""

from pathlib import Path

import astropy.units as u
import numpy as np
import zarr

from thetatheta.core.diagram import CurvedScreen, FreeScreen, ScreenImage, ScreenResult, ThetaTheta
from thetatheta.core.geometry import Geometry
from thetatheta.io.products.records import Record
from thetatheta.io.products.store import get, new_store, put, usable_record

_PLANE = ("theta1", "theta2")


def save_diagram(diagram: ThetaTheta, record: Record, path: Path) -> None:
    record = record | {"median": diagram.median}
    with new_store(path, record, theta1=diagram.theta, theta2=diagram.theta) as group:
        _put_diagram(group, "diagram", diagram)


def load_diagram(path: Path) -> ThetaTheta:
    theta = get(path, "theta1")
    return _get_diagram(path, "diagram", np.ones(theta.size))


def save_screen(screen: ScreenResult, record: Record, path: Path) -> None:
    theta = screen.image.theta
    with new_store(path, record, theta=theta, theta1=theta, theta2=theta) as group:
        _put_image(group, "", screen.image)
        if screen.geometry is not None:
            put(group, "angle", screen.geometry.to_angle(theta), ("theta",))
        if screen.curved is None:
            return
        put(group, "line_theta", screen.line_theta, ("line",))
        put(group, "line_gamma", screen.line_gamma, ("line",))
        put(group, "gamma", screen.curved.corrected.gamma, ("theta",))
        _put_diagram(group, "corrected", screen.curved.corrected)
        _put_image(group, "corrected_", screen.curved.image)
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


def load_screen(path: Path) -> ScreenResult:
    record = usable_record(path)
    image, geometry = _get_image(path, ""), geometry_of(record)
    beta = record["settings"]["screen"]["beta"] * u.deg
    if not (path / "gamma").exists():
        return ScreenResult(image, geometry, beta)
    corrected = _get_diagram(path, "corrected", get(path, "gamma"))
    curved = CurvedScreen(corrected, _get_image(path, "corrected_"), get(path, "model_2d"))
    names = ("map", "map_doppler", "map_delay", "model_free", "line_amplitude")
    free = FreeScreen(*(get(path, name) for name in names))
    return ScreenResult(
        image, geometry, beta, curved, free, get(path, "line_theta"), get(path, "line_gamma")
    )


def geometry_of(record: Record) -> Geometry | None:
    settings = record["settings"]["screen"]
    if settings["effective_velocity"] is None:
        return None
    velocity = settings["effective_velocity"] * u.km / u.s
    return Geometry(velocity, settings["beta"] * u.deg, record["reference_frequency"] * u.MHz)


def _put_diagram(group: zarr.Group, name: str, diagram: ThetaTheta) -> None:
    put(group, name, diagram.values.astype(np.float32), _PLANE)
    put(group, "area", diagram.area.astype(np.float32), _PLANE)


def _get_diagram(path: Path, name: str, gamma: np.ndarray) -> ThetaTheta:
    record = usable_record(path)
    return ThetaTheta(
        get(path, name).astype(float),
        get(path, "theta1"),
        record["eta"] * u.s**3,
        record["reference_frequency"] * u.MHz,
        get(path, "area").astype(float),
        record["median"],
        gamma,
    )


def _put_image(group: zarr.Group, prefix: str, image: ScreenImage) -> None:
    put(group, f"{prefix}amplitude", image.amplitude, ("theta",))
    put(group, f"{prefix}amplitude_err", image.amplitude_err, ("theta",))
    put(group, f"{prefix}model", image.model.astype(np.float32), _PLANE)
    put(group, f"{prefix}residual", image.residual.astype(np.float32), _PLANE)
    put(group, f"{prefix}mask", image.mask, _PLANE)


def _get_image(path: Path, prefix: str) -> ScreenImage:
    names = ("amplitude", "amplitude_err", "model", "residual", "mask")
    return ScreenImage(get(path, "theta"), *(get(path, prefix + name) for name in names))
