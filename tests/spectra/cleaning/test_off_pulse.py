from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from archives import BINS, write_archive
from scipy.ndimage import gaussian_filter

import thetatheta as tt
from thetatheta.simulate.images import complex_normal

SHAPE = (48, 96)


def archive(tmp_path, flux, added=0.0):
    axes = np.arange(SHAPE[0]) * 30 * u.s, (1400 + np.arange(SHAPE[1])) * u.MHz
    dyn = tt.DynamicSpectrum(np.broadcast_to(flux, SHAPE), *axes)
    write_archive(tmp_path / "a.sf", dyn, "AA+BB", dedispersed=True, added=added)
    return tt.read(tmp_path / "a.sf")


def interference(rms):
    """Noise at every phase, which is alike in about ten neighbouring channels."""
    noise = gaussian_filter(np.random.default_rng(1).normal(size=(*SHAPE, BINS)), (0, 3, 0))
    return np.reshape(rms, (-1, 1, 1)) * noise / noise.std()


def scintles():
    flux = abs(gaussian_filter(complex_normal(np.random.default_rng(2), SHAPE), 3)) ** 2
    return 0.2 * flux / flux.mean()


def test_the_off_pulse_bins_give_the_noise_of_the_flux(tmp_path):
    dyn = archive(tmp_path, 1.0)
    assert dyn.noise.has_pulse
    assert np.nanmean(dyn.noise.off_pulse.variance) == pytest.approx(np.nanvar(dyn.flux), rel=0.1)


def test_an_archive_with_no_pulse_says_so(tmp_path):
    dyn = tt.clean(archive(tmp_path, 0.0, interference(1.0)))
    fit, found = tt.measure_curvature(dyn), tt.measure_scintles(dyn)
    assert dyn.notes == ("the archive shows no pulse",) == (fit.message,) == (found.flag,)
    assert not fit.detected and np.isnan(found.bandwidth)


def test_what_shows_off_the_pulse_in_some_rows_is_flagged(tmp_path):
    has_interference = (np.arange(SHAPE[0]) >= 14) & (np.arange(SHAPE[0]) < 22)
    dyn = tt.clean(archive(tmp_path, 0.2, interference(0.6 * has_interference)))
    assert dyn.mask[has_interference].mean() > 0.9 and dyn.mask[~has_interference].mean() < 0.03
    assert np.isnan(tt.measure_scintles(dyn).bandwidth)


def test_a_pattern_that_is_everywhere_off_the_pulse_too_is_no_scintillation(tmp_path):
    found = tt.measure_scintles(archive(tmp_path, 0.2, interference(0.5)))
    assert "off the pulse" in found.flag and np.isnan(found.bandwidth)


def test_scintles_above_faint_interference_are_measured(tmp_path):
    dyn = archive(tmp_path, scintles(), interference(0.2))
    found = tt.measure_scintles(dyn)
    assert np.array_equal(tt.clean(dyn).mask, tt.clean(replace(dyn, noise=None)).mask)
    assert not found.flag
    assert found.bandwidth.value == pytest.approx(3 * np.sqrt(2 * np.log(2)), rel=0.25)


@pytest.mark.parametrize("pulsar", ["J1056-6258", "J1243-6423", "J1001-5507"])
def test_real_archives_of_distant_pulsars_give_nothing(reference, pulsar):
    dyn = tt.clean(tt.read(reference / f"archives/{pulsar}.pfd.std"))
    assert not tt.measure_curvature(dyn).detected and np.isnan(tt.measure_scintles(dyn).bandwidth)
    assert ("the archive shows no pulse" in dyn.notes) == (pulsar == "J1056-6258")
