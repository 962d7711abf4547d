"""The lag between two telescopes, against shifted copies and against another simulator."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest

import thetatheta as tt
from thetatheta.simulate.images import field_on_path, random_screen

FREQUENCY = np.linspace(1390, 1410, 128) * u.MHz
ETA = 0.2 * u.s**3
STEP = 60.0


def pattern(time, frequency=FREQUENCY, seed=0, eta=ETA):
    """The intensity of a 1-D screen at any times, by a direct sum."""
    reach = np.sqrt(2.8 * u.us / eta).to(u.mHz)
    screen = random_screen(eta, 1400 * u.MHz, reach, np.random.default_rng(seed), images=100)
    return abs(field_on_path(screen, np.array([time, 0 * time]), frequency)) ** 2


def seen(flux, time, noise_seed, frequency=FREQUENCY, noise=0.05):
    noisy = flux + noise * np.random.default_rng(noise_seed).standard_normal(flux.shape)
    return tt.DynamicSpectrum(noisy, time * u.s, frequency, 60000.0)


def pull(result, lag):
    return abs(float((result.lag - lag * u.s) / result.lag_err))


TIME = np.arange(96) * STEP


@pytest.fixture(scope="module")
def first():
    return tt.clean(seen(pattern(TIME), TIME, 1))


@pytest.fixture(scope="module")
def fit(first):
    return tt.measure_curvature(first, "likelihood")


@pytest.mark.parametrize("lag", [0, 7, -45, 400])
def test_the_lag_is_found_whatever_the_sampling_gaps_and_noise(first, fit, lag):
    time, frequency = 333 + np.arange(130) * 45.0, np.linspace(1392, 1414, 170) * u.MHz
    flux = pattern(time - lag, frequency)
    flux[60:70], flux[:, 40:44] = np.nan, np.nan
    second = replace(seen(flux, time - 864, 2, frequency, noise=0.1), mjd=60000.01)
    result = tt.cross_spectrum(first, second, fit=fit)
    assert pull(result, lag) < 3 and result.lag_err < STEP / 20 * u.s and result.coherence > 0.8
    turned = tt.cross_spectrum(second, first, fit=fit)
    assert u.isclose(turned.lag, -result.lag, atol=0.1 * result.lag_err)


def test_the_phase_along_the_arc_is_that_of_the_lag(first, fit):
    phases = tt.cross_spectrum(first, seen(pattern(TIME - 30), TIME, 2), fit=fit).phases
    expected = (phases["doppler"] * 30 * u.s * u.cycle).to(u.deg)
    pulls = ((phases["phase"] - expected) / phases["phase_err"]).value
    assert len(phases) > 10 and 0.3 < np.median(abs(pulls)) < 1.3


def test_the_errors_cover_the_scatter(first, fit):
    flux = pattern(TIME), pattern(TIME - 20)
    pulls = [
        pull(tt.cross_spectrum(seen(flux[0], TIME, i), seen(flux[1], TIME, 99 + i), fit=fit), 20)
        for i in range(20)
    ]
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 1.4


def test_shared_pulses_and_interference_do_not_pull_the_lag_and_show_the_clock(fit):
    rng = np.random.default_rng(5)
    pulses = rng.gamma(10, 0.1, (TIME.size, 1))
    # It is too faint to be flagged.
    interference = 0.15 * rng.standard_normal((TIME.size, 128)) * (rng.random(128) < 0.3)
    one, other = (pulses * pattern(TIME - lag) + interference for lag in (0, 40))
    result = tt.cross_spectrum(seen(one, TIME, 1), seen(other, TIME + 25, 2), fit=fit)
    assert pull(result, 40 + 25) < 3 and result.lag_err < 3 * u.s
    assert abs(result.clock_offset - 25 * u.s) < 3 * result.clock_offset_err < 10 * u.s

    unrelated = seen(pulses * pattern(TIME, seed=1) + interference, TIME, 2)
    result = tt.cross_spectrum(seen(one, TIME, 1), unrelated, fit=fit)
    assert not result.detected and "differ" in result.message and not len(result.lags)


def test_a_changing_lag_is_dated_by_when_the_pattern_is_bright(fit):
    def flux(time):
        return 1 + (pattern(time) - 1) * np.exp(-(((time[:, None] - 900) / 300) ** 2))

    time = np.arange(96) * 30.0
    one, other = seen(flux(time), time, 1, noise=0.01), seen(flux(0.99 * time), time, 2, noise=0.01)
    one, other = (tt.clean(each, flag_sigma=None, gain=False) for each in (one, other))
    (row,) = tt.cross_spectrum(one, other, fit=fit).lags
    when = (row["mjd"] - 60000) * u.day
    assert (
        abs(when - 900 * u.s) < 100 * u.s
        and abs(row["lag"] - 0.01 * when) < 3 * row["lag_err"] < 3 * u.s
    )


def test_a_steady_pulsar_says_nothing_of_the_clocks(first, fit):
    result = tt.cross_spectrum(first, seen(pattern(TIME - 40), TIME, 2), fit=fit)
    assert result.detected and np.isnan(result.clock_offset)


@pytest.mark.slow
def test_each_arc_has_its_own_lag():
    time = np.arange(128) * 20.0
    one, other = (
        seen(pattern(time - a) * pattern(time - b, seed=1, eta=ETA / 8), time, seed)
        for a, b, seed in [(0, 0, 1), (20, -10, 2)]
    )
    lags = tt.cross_spectrum(one, other).lags
    expected = np.where(lags["eta"] > ETA / 2, 20, -10) * u.s
    assert set(lags["arc"]) == {1, 2} and np.all(abs(lags["lag"] - expected) < 4 * lags["lag_err"])


def test_what_does_not_overlap_says_so(first):
    later, higher = replace(first, mjd=60001.0), replace(first, frequency=2 * first.frequency)
    for other, axis in [(later, "time"), (higher, "frequency")]:
        result = tt.cross_spectrum(first, other)
        assert not result.detected and f"do not overlap in {axis}" in result.message
    with pytest.raises(tt.InputError, match="nothing to draw"):
        result.plot()
    with pytest.raises(tt.InputError, match="need an mjd"):
        tt.cross_spectrum(first, replace(first, mjd=None))
    with pytest.raises(tt.InputError, match="two dynamic spectra"):
        tt.cross_spectrum(first)


@pytest.mark.parametrize(
    "name",
    [
        "j0437/p111220_074112*",
        pytest.param("arecibo/B0834+06.wapp1.53363.1*", marks=pytest.mark.slow),
    ],
)
def test_two_noisy_copies_of_a_real_file_lag_as_their_clocks_do(reference, name):
    dyn = tt.read(next(reference.glob(name)))
    noise = (
        0.3 * np.nanstd(dyn.flux) * np.random.default_rng(0).standard_normal((2, *dyn.flux.shape))
    )
    one, other = (tt.clean(replace(dyn, flux=dyn.flux + each)) for each in noise)
    fit = tt.measure_curvature(one, "likelihood")
    for offset in (0, 13.0, -200.0):
        result = tt.cross_spectrum(one, replace(other, mjd=other.mjd + offset / 86400), fit=fit)
        assert pull(result, offset) < 3 and result.lag_err < 3 * u.s


@pytest.mark.slow
def test_different_hours_of_one_real_pulsar_give_no_lag(reference):
    first, *others = (tt.clean(tt.read(path)) for path in sorted(reference.glob("j0437/*.dynspec")))
    fit = tt.measure_curvature(first, "likelihood")
    for other in others:
        result = tt.cross_spectrum(first, replace(other, mjd=first.mjd), fit=fit)
        assert not result.detected and "differ" in result.message
