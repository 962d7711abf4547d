"""From a dynamic spectrum to its wavefield, the images in it, and its test."""

from dataclasses import replace

import astropy.units as u
import numpy as np
from threadpoolctl import threadpool_limits

from thetatheta.core.arguments import checked
from thetatheta.core.dynamic import DynamicSpectrum, is_cleaned, not_measured
from thetatheta.core.errors import InputError
from thetatheta.core.fit import CurvatureFit
from thetatheta.core.secondary import SecondarySpectrum
from thetatheta.core.settings import Curvature, Limits, Secondary
from thetatheta.core.units import require_curvature, require_unit
from thetatheta.core.wavefield import Wavefield
from thetatheta.curvature.choice import estimate
from thetatheta.diagram.extent import lit_extent
from thetatheta.holography.description import NOT_TESTED, described
from thetatheta.holography.parabolas import EXACT
from thetatheta.holography.self_test import block_squares, hidden_blocks
from thetatheta.holography.tiles import Scene, central_channels, free_field, part_of, tile_places
from thetatheta.spectra.cleaning.clean import clean
from thetatheta.spectra.cleaning.offsets import lost_mean
from thetatheta.spectra.region import lit_region
from thetatheta.spectra.secondary import secondary_spectrum
from thetatheta.wavefield.chunks import CURVATURE_UNIT
from thetatheta.wavefield.joining import line_field

SCREENS = ("free", "1d")
# Images are sought this many times as far out as the secondary spectrum has power, which leaves
# room for faint ones, and dark sky to measure the noise in. And they get at least so many pixels.
_DOPPLER_MARGIN = 1.5
_DELAY_MARGIN = 2.0
_FEWEST_PIXELS = 16
# Channels count as evenly spaced if none is further than this share of a step from its place.
_EVEN = 0.05
_HELD = "the images are held on the parabola, since that predicts hidden samples better"


@checked
def retrieve_wavefield(
    dyn: DynamicSpectrum,
    eta: u.Quantity | None = None,
    frequency: u.Quantity | None = None,
    *,
    screen: str = "free",
) -> Wavefield:
    """Recover the complex field behind a dynamic spectrum, and the images that make it.

    A telescope records no phase. But most of the sky is dark, which leaves few enough unknowns to
    fit. The fit starts with all images on the arc, and then lets them go where the data want them.
    It is tested on samples that are hidden from it.

    Parameters
    ----------
    dyn : DynamicSpectrum
        It is cleaned first, unless it comes from `clean`. Missing samples are left out of the fit,
        and get the model's value.
    eta : Quantity, optional
        The curvature to start from. By default it is measured.
    frequency : Quantity, optional
        That at which ``eta`` holds. By default it is the middle of the band.
    screen : {"free", "1d"}
        With ``"1d"``, every image is held on the parabola.

    Returns
    -------
    Wavefield
        On the axes of ``dyn``. Check ``trusted``: if it is False, ``message`` says why.

    Examples
    --------
    >>> dyn = tt.simulate_observation("arclets", shape=(64, 256), seed=1)
    >>> field = tt.retrieve_wavefield(dyn)
    >>> print(field.trusted, len(field.images) > 20)
    True True
    """
    if screen not in SCREENS:
        raise InputError(f"unknown screen {screen!r}; choose from {SCREENS}.")
    if eta is None and frequency is not None:
        raise InputError("frequency is that at which eta holds, so give eta too.")
    if eta is not None:
        eta = require_curvature(eta)
    if eta is not None and frequency is not None:
        eta = _in_middle_of(dyn, eta, require_unit(frequency, u.MHz, "frequency"))
    return retrieve(dyn, eta, screen, Limits())


# The chunks' matrices are small, and threads of BLAS would only wait for each other.
@threadpool_limits.wrap(limits=1, user_api="blas")
def retrieve(
    dyn: DynamicSpectrum, eta: u.Quantity | None, screen: str, limits: Limits
) -> Wavefield:
    """Do the work of `retrieve_wavefield`, for an ``eta`` at the middle of the band."""
    cleaned = dyn if is_cleaned(dyn) else clean(dyn, trim=False)
    notes = []
    if lost := lost_mean(cleaned.flux):
        cleaned = replace(cleaned, flux=cleaned.flux + np.float32(lost))
        notes.append(f"the flux had lost its mean, so {lost:.3g} was added to it")
    places = tile_places(cleaned.flux.shape, limits)
    middle = central_channels(cleaned.flux.shape, cleaned.flux[:, places[0]].size)
    if eta is None:
        eta = _measured_curvature(cleaned, notes)
    scene = _scene(secondary_spectrum(part_of(cleaned, middle), window=Secondary.window), eta)
    if screen == "free" and not _is_even(cleaned.frequency.value):
        screen = "1d"
        notes.append("the channels are not evenly spaced, so the images are held on the parabola")
    if len(places) > 1:
        low, high = cleaned.frequency.value[middle][[0, -1]]
        notes.append(f"the images are those of {low:.6g} to {high:.6g} MHz")
    if screen == "free":
        field = _free(cleaned, scene, places, middle)
    else:
        values = line_field(cleaned, scene.eta, scene.reach, scene.frequency)
        field = described(
            values, cleaned, scene, _noise_of(values, cleaned), middle, moves_apex=False
        )
        field = replace(field, message=NOT_TESTED)

    # Cleaning has put in the rows and channels that the axes skip.
    if field.values.shape != dyn.flux.shape:
        rows = np.searchsorted(cleaned.time.value, dyn.time.value)
        columns = np.searchsorted(cleaned.frequency.value, dyn.frequency.value)
        values = field.values[np.ix_(rows, columns)]
        field = replace(field, values=values, time=dyn.time, frequency=dyn.frequency)
    return replace(field, message="; ".join(filter(None, [field.message, *notes])))


def _free(dyn: DynamicSpectrum, scene: Scene, places: list[slice], middle: slice) -> Wavefield:
    """Return the free field of the tiles at some ``places``, with the images of the ``middle`` one.

    Freedom that is not needed only lets in noise. So if all images lie on one parabola, or the free
    field fails its test, the 1-D field is tried too. That which predicts hidden samples better is
    kept.
    """
    tile = free_field(dyn, scene, places)
    field = described(tile.field, dyn, scene, tile.noise, middle, moves_apex=True)
    misses, message = tile.misses, tile.misses.objection
    if len(places) == 1 and (message or _is_a_line(field)):
        assert field.parabolas is not None
        if not message:
            scene = replace(scene, eta=field.parabolas["eta"][0].to_value(CURVATURE_UNIT))
        values, squares = _tested_line_field(dyn, scene)
        if squares.sum() < misses.field.sum() and np.isfinite(values).all():
            field = described(values, dyn, scene, tile.noise, middle, moves_apex=False)
            misses = replace(misses, field=squares)
            message = "; ".join(filter(None, [misses.objection, _HELD]))
    return replace(
        field,
        unexplained=misses.share(misses.field),
        unexplained_by_fill=misses.share(misses.fill),
        unexplained_noise=misses.share(misses.noise),
        trusted=not misses.objection,
        message=message,
    )


def _tested_line_field(dyn: DynamicSpectrum, scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """Return the 1-D field, and its squared misses of the same blocks that test the free one."""
    hidden = hidden_blocks(not_measured(dyn))
    shown = replace(dyn, mask=not_measured(dyn) | (hidden > 0))
    values = line_field(shown, scene.eta, scene.reach, scene.frequency)
    return values, block_squares(hidden, dyn.flux - np.abs(values) ** 2)


def _is_a_line(field: Wavefield) -> bool:
    assert field.images is not None and field.parabolas is not None
    return bool(np.all(field.images["parabola"] == 1) and field.parabolas["departure"][0] < EXACT)


def _measured_curvature(dyn: DynamicSpectrum, notes: list[str]) -> u.Quantity:
    """Return the curvature to start from. With no arc, that is a guess, and a note says so."""
    spec = secondary_spectrum(dyn, window=Secondary.window)
    fit = estimate(dyn, spec, Curvature())
    if not fit.detected:
        notes.append("there is no arc to start from")
        return lit_region(spec).eta
    return starting_curvature(fit, dyn)


def starting_curvature(fit: CurvatureFit, dyn: DynamicSpectrum) -> u.Quantity:
    """Return the main arc's curvature in the middle of an observation's band.

    It is that along the screen's axis, where the images lie, if that is known.
    """
    has_axis = fit.arcs and np.isfinite(fit.arcs[0].eta_axis)
    eta = fit.arcs[0].eta_axis if has_axis else fit.eta
    return _in_middle_of(dyn, eta, fit.frequency)


def _in_middle_of(dyn: DynamicSpectrum, eta: u.Quantity, frequency: u.Quantity) -> u.Quantity:
    """Scale a curvature from a ``frequency`` to the middle of the band."""
    return eta * float(frequency / dyn.centre_frequency) ** 2


def _scene(spec: SecondarySpectrum, eta: u.Quantity) -> Scene:
    reach, region = lit_extent(spec, eta), lit_region(spec)
    doppler = max(_DOPPLER_MARGIN * max(reach, region.doppler), _FEWEST_PIXELS * spec.doppler_step)
    delay = max(_DELAY_MARGIN * max(eta * reach**2, region.delay), _FEWEST_PIXELS * spec.delay_step)
    return Scene(
        frequency=spec.frequency.to_value(u.MHz),
        eta=eta.to_value(CURVATURE_UNIT),
        reach=reach.to_value(u.Hz),
        doppler_max=doppler.to_value(u.Hz),
        delay_max=delay.to_value(u.us),
    )


def _is_even(channels: np.ndarray) -> bool:
    even, step = np.linspace(channels[0], channels[-1], channels.size, retstep=True)
    return bool(np.abs(channels - even).max() < _EVEN * step)


def _noise_of(field: np.ndarray, dyn: DynamicSpectrum) -> float:
    """Return the variance of a field in one sample, from what it leaves of the flux."""
    power = np.where(not_measured(dyn), np.nan, np.abs(field) ** 2)
    return float(np.nanmean((power - dyn.flux) ** 2) / (2 * np.nanmean(power)))
