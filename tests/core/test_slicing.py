"""Cropping, splitting, averaging and joining in Python."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest

import thetatheta as tt


@pytest.fixture
def dyn(tmp_path):
    """Simulated, with errors, a date, a note and a mask."""
    made = tt.simulate_observation(shape=(32, 48), duration=32 * u.min, seed=1)
    rng = np.random.default_rng(0)
    arrays = {"time": made.time.value, "frequency": made.frequency.value, "mjd": 60000.5}
    np.savez(tmp_path / "a.npz", flux=made.flux, flux_err=rng.uniform(1, 2, (32, 48)), **arrays)
    read = tt.read(tmp_path / "a.npz")
    return replace(read, notes=("a note",), mask=rng.random((32, 48)) < 0.1)


def test_a_crop_includes_its_limits_and_keeps_all_else(dyn, tmp_path):
    part = dyn.crop(time_min=dyn.time[3].to(u.hour), frequency_max=dyn.frequency[20].to(u.GHz))
    np.testing.assert_array_equal(part.measured, dyn.measured[3:, :21])
    assert (part.mjd, part.notes, part.time[0]) == (dyn.mjd, dyn.notes, dyn.time[3])
    tt.write(part, tmp_path / "b.npz")
    whole, written = (np.load(tmp_path / name)["flux_err"] for name in ("a.npz", "b.npz"))
    np.testing.assert_allclose(written, np.where(part.mask, np.nan, whole[3:, :21]))


@pytest.mark.parametrize("count", [1, 3, 7])
def test_sub_bands_hold_every_channel_once(dyn, count):
    bands = tt.clean(dyn).split(count)
    np.testing.assert_array_equal(np.hstack([band.flux for band in bands]), tt.clean(dyn).flux)
    assert len(bands) == count and np.ptp([band.frequency.size for band in bands]) <= 1
    assert all("cleaned       yes" in str(band) for band in bands)


def test_an_average_is_the_mean_of_what_was_measured(dyn):
    mean = dyn.average(time=4, frequency=3)
    blocks = dyn.measured.reshape(8, 4, 16, 3)
    np.testing.assert_allclose(mean.flux, np.nanmean(blocks, axis=(1, 3)), rtol=1e-5)
    assert mean.mid_mjd == pytest.approx(dyn.mid_mjd, abs=1e-9) and mean.noise and mean.notes


def test_joined_parts_are_cleaned_each_with_its_own_gain(dyn):
    early, middle, late = (
        dyn.crop(time_min=t * u.min, time_max=(t + 11) * u.min) for t in (0, 11, 22)
    )
    louder = replace(late, flux=3 * late.flux, time=late.time - 1 * u.hour, mjd=late.mjd + 1 / 24)
    joined = tt.join([tt.join([louder, middle]), early])
    np.testing.assert_allclose(joined.time, dyn.time)
    np.testing.assert_array_equal(np.isnan(joined.flux), dyn.mask)
    found, plain = (tt.clean(each).flux for each in (joined, tt.join([early, middle, late])))
    np.testing.assert_allclose(found / found.mean(), plain / plain.mean(), atol=0.01)
    assert len(joined._seams) == 2 and joined.noise and joined.notes == dyn.notes


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda dyn: dyn.crop(time_min=1 * u.day), "leave nothing"),
        (lambda dyn: dyn.crop(time_min=1 * u.MHz), "one value in s"),
        (lambda dyn: dyn.split(30), "cannot be split"),
        (lambda dyn: dyn.split(0), "cannot be split"),
        (lambda dyn: dyn.average(time=0), "at least 1"),
        (lambda dyn: dyn.average(time=1.5), "whole number"),
        (lambda dyn: tt.join([]), "list of at least one"),
        (lambda dyn: tt.join([dyn, dyn]), "overlap"),
        (lambda dyn: tt.join(dyn.split(2)), "same channels"),
    ],
)
def test_what_cannot_be_done_is_explained(dyn, call, cause):
    with pytest.raises(tt.InputError, match=cause):
        call(dyn)
