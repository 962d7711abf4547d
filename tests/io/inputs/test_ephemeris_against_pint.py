"""Random pulsars, written by PINT in each frame and binary model, move as PINT says they do.

PINT gives no velocity on the sky, but its orbital delay holds one. That delay is the pulsar's place
along the line of sight. Seen from a slightly other direction, it gains some of the place across it.
"""

import copy
import io

import astropy.units as u
import numpy as np
import pytest

import thetatheta as tt
from thetatheta.core.motions import motions, orbit_on_sky

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

FRAMES = ["equatorial", "ecliptic"]
LIGHT = 299792.458
SOLAR_TIME = 4.925490947e-6
EPOCH = 56000


def random_parameters(rng, frame, model):
    """Return the lines of an ephemeris, as a mapping."""
    lines = {"PSR": "SIMULATED", "F0": 100, "PEPOCH": EPOCH, "PX": rng.uniform(0.5, 5)}
    longitude, latitude = rng.uniform(0, 360), np.degrees(np.arcsin(rng.uniform(-1, 1)))
    east, north = rng.normal(0, 30, 2)
    if frame == "equatorial":
        lines |= {"RAJ": longitude / 15, "DECJ": latitude, "PMRA": east, "PMDEC": north}
    else:
        lines |= {"ELONG": longitude, "ELAT": latitude, "PMELONG": east, "PMELAT": north}
    period, companion = 10 ** rng.uniform(-0.8, 1.5), rng.uniform(0.2, 1.3)
    inclination, total = np.radians(rng.uniform(20, 160)), 1.4 + companion
    sine, seconds = np.sin(inclination), 86400 * period
    radius = (SOLAR_TIME * total * (seconds / (2 * np.pi)) ** 2) ** (1 / 3) * companion / total
    lines |= {"BINARY": model.split()[0], "PB": period, "A1": radius * sine}
    if model.startswith("ELL1"):
        lines |= {"TASC": EPOCH + 0.3, "EPS1": rng.normal(0, 1e-4), "EPS2": rng.normal(0, 1e-4)}
    else:
        lines |= {"T0": EPOCH + 0.3, "ECC": rng.uniform(0, 0.7), "OM": rng.uniform(0, 360)}
    changes = {"PBDOT": rng.normal(0, 3e-12), "OMDOT": rng.uniform(0, 0.5 / period)}
    ratio = sine / (1 + abs(np.cos(inclination)))
    third = SOLAR_TIME * companion * ratio**3
    angles = {"KIN": np.degrees(inclination), "KOM": rng.uniform(0, 360)}
    own = {
        "BT": changes,
        "DD": {**changes, "SINI": sine, "M2": companion},
        "DDS": {**changes, "SHAPMAX": -np.log(1 - sine), "M2": companion},
        "DDH": {**changes, "H3": third, "STIGMA": ratio},
        "DDGR": {"MTOT": total, "M2": companion, "XPBDOT": changes["PBDOT"]},
        "DDK": {**changes, **angles, "M2": companion},
        "T2": {**changes, **angles, "M2": companion},
        "ELL1": {"PBDOT": changes["PBDOT"], "SINI": sine, "M2": companion},
        "ELL1H": {"H3": third, "STIGMA": ratio},
        "ELL1H with H4": {"H3": third, "H4": third * ratio},
        "ELL1k": {"OMDOT": changes["OMDOT"], "LNEDOT": 0, "SINI": sine, "M2": companion},
    }
    return lines | own[model] | {"UNITS": "TDB"}, sine


def pint_model(lines):
    import pint.logging
    from pint.models import get_model

    pint.logging.setup(level="ERROR")
    text = "".join(f"{key} {value}\n" for key, value in lines.items())
    return get_model(io.StringIO(text), allow_T2=True), text


def both_readings(tmp_path, seed, frame, model):
    """Return PINT's model, our reading of the file that it writes, some dates, and sin i."""
    rng = np.random.default_rng([seed, *frame.encode(), *model.encode()])
    lines, sine = random_parameters(rng, frame, model)
    theirs, text = pint_model(lines)
    # PINT reads tempo2's T2 model, but does not write it.
    (tmp_path / "a.par").write_text(text if model == "T2" else theirs.as_parfile())
    return theirs, tt.read_ephemeris(tmp_path / "a.par"), EPOCH + rng.uniform(500, 4000, 12), sine


def orbital_delay(model, mjd):
    """Return it in s, for an observer at the barycentre."""
    component = next(c for name, c in model.components.items() if name.startswith("Binary"))
    component.update_binary_object(None)
    directions = np.tile([1.0, 0, 0], (mjd.size, 1))
    component.binary_instance.update_input(
        barycentric_toa=np.longdouble(mjd), obs_pos=0 * directions * u.km, psr_pos=directions
    )
    return component.binary_instance.binary_delay().to_value(u.s).astype(float)


def rate_of(place, mjd, period):
    """Return the rate of a place in light-seconds, in km/s."""
    step = 3e-4 * period
    return LIGHT * (place(mjd + step) - place(mjd - step)) / (2 * step * 86400)


def moving_on_sky(model):
    """Return the proper motion as PINT has it in ICRS."""
    place = model.coords_as_ICRS()
    return u.Quantity([place.pm_ra_cosdec, place.pm_dec]).to_value(u.mas / u.yr)


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize(
    "model", ["BT", "DD", "DDS", "DDH", "DDGR", "ELL1", "ELL1H", "ELL1H with H4", "ELL1k"]
)
def test_the_motion_and_the_velocity_along_the_line_of_sight(tmp_path, frame, model):
    for seed in range(2):
        theirs, ours, mjd, sine = both_readings(tmp_path, seed, frame, model)
        place = theirs.coords_as_ICRS()
        assert u.allclose([ours.ra, ours.dec], [place.ra, place.dec], atol=0.1 * u.arcsec, rtol=0)
        np.testing.assert_allclose(ours.proper_motion.value, moving_on_sky(theirs), atol=1e-3)
        expected = rate_of(lambda t, m=theirs: orbital_delay(m, t), mjd, ours.orbit.period.value)
        velocity = motions(ours, mjd, barycentric=True).orbit
        np.testing.assert_allclose(velocity[1], expected, atol=0.01 * abs(velocity).max())
        assert ours.orbit.sine == (None if model == "BT" else pytest.approx(sine, rel=1e-4))


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("model", ["DDK", "T2"])
@pytest.mark.parametrize("seed", range(3))
def test_the_orbital_velocity_on_the_sky(tmp_path, seed, frame, model):
    theirs, ours, mjd, _ = both_readings(tmp_path, seed, frame, model)
    names = ("PMRA", "PMDEC") if frame == "equatorial" else ("PMELONG", "PMELAT")
    expected = np.zeros((2, mjd.size))
    for name in names:
        # A further proper motion, along one of the frame's own axes, turns the line of sight.
        nudged = copy.deepcopy(theirs)
        nudged[name].value += 100
        direction = (moving_on_sky(nudged) - moving_on_sky(theirs)) / 100

        def across(t, nudged=nudged):
            turn = (100 * u.mas / u.yr * (t - theirs.T0.value) * u.day).to_value(u.rad)
            return (orbital_delay(nudged, t) - orbital_delay(theirs, t)) / turn.astype(float)

        expected += np.outer(direction, rate_of(across, mjd, ours.orbit.period.value))
    angles = (each.to_value(u.rad) for each in (ours.orbit.inclination, ours.orbit.node))
    velocity = orbit_on_sky(motions(ours, mjd, barycentric=True).orbit, *angles)
    np.testing.assert_allclose(velocity, expected, atol=0.01 * abs(velocity).max())


@pytest.mark.parametrize("position", [{"RAJ": 5, "DECJ": -28}, {"ELONG": 80, "ELAT": 30}])
def test_what_pint_writes_for_an_unknown_motion_and_distance_is_unknown(tmp_path, position):
    theirs, _ = pint_model({"PSR": "SIMULATED", "F0": 100, "PEPOCH": EPOCH, **position})
    (tmp_path / "a.par").write_text(theirs.as_parfile())
    ours = tt.read_ephemeris(tmp_path / "a.par")
    assert ours.proper_motion is None and ours.distance is None
