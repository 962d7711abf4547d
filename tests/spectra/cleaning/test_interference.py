"""Faults of real observations, each put on a simulated one whose clean form is known."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from conftest import arc_observation

import thetatheta as tt
from thetatheta.core.settings import Preparing, Settings
from thetatheta.io.inputs.config import parse_settings
from thetatheta.io.inputs.samples import read_samples
from thetatheta.simulate.images import complex_normal
from thetatheta.spectra.cleaning.filling import fill_gaps
from thetatheta.spectra.cleaning.reshaping import join, prepared

NOISE = 0.02


def scintles(seed=0, shape=(128, 512), modes=(6, 14)):
    """Strong scintillation with a mean of 1, in scintles about 20 by 35 samples large."""
    field = np.fft.fft2(complex_normal(np.random.default_rng(seed), modes), shape)
    return abs(field) ** 2 / np.mean(abs(field) ** 2)


def observed(flux, seed=0):
    flux = flux + np.random.default_rng(seed).normal(0, NOISE, flux.shape)
    times, channels = map(np.arange, flux.shape)
    return tt.DynamicSpectrum(flux, 10 * times * u.s, (1200 + channels / 4) * u.MHz)


def pulses(seed=0, rms=0.5, size=128):
    return np.random.default_rng(seed).gamma(rms**-2, rms**2, (size, 1))


def power_beyond_the_scintles(dyn):
    """In units of the noise's, at the brightest delay or Doppler rate."""
    power = tt.secondary_spectrum(dyn, "fft", "hann").arms(slice(None)) ** 2
    outer = power[:, 12:, 24:].mean(axis=0)
    return max(outer.mean(axis=0).max(), outer.mean(axis=1).max()) / np.median(outer)


@pytest.mark.parametrize("seed", range(3))
def test_intermittent_interference_is_found_on_the_brightest_scintle(seed):
    truth = scintles(seed)
    row, channel = np.unravel_index(truth[8:-8, 8:-8].argmax(), (112, 496))
    place = np.s_[row : row + 16, channel + 8]
    flux = truth.copy()
    flux[place] += 0.3 * truth.max()
    mask = tt.clean(observed(flux), gain=False, bandpass=False).mask
    assert mask[place].all() and mask.mean() < 0.004


def test_a_steady_line_below_the_noise_of_one_sample_is_found_under_strong_pulses():
    flux = 0.2 * scintles(modes=(3, 3)) * pulses()
    flux[:, 300] += 1.5 * NOISE
    assert tt.clean(observed(flux)).mask[:, 300].all()


def test_a_radar_is_found_at_each_of_its_returns():
    flux = scintles()
    flux[::5, 100:103] += 1.5
    mask = tt.clean(observed(flux), gain=False, bandpass=False).mask
    assert mask[::5, 100:103].all() and mask.mean() < 0.008


@pytest.mark.parametrize("pattern", [np.arange(512) % 4 == 0, np.sin(2.1 * np.arange(512))])
def test_a_comb_or_ripple_is_not_spread_by_dividing_out_the_pulses(pattern):
    dyn = observed(scintles() * pulses() + 0.1 * pattern)
    assert power_beyond_the_scintles(tt.clean(dyn, flag_sigma=None)) > 50
    assert power_beyond_the_scintles(tt.clean(dyn)) < 5


def test_crowded_bursts_in_the_baseline_are_masked():
    flux = scintles()
    flux[40:52:2, 200:260] -= 8
    mask = tt.clean(observed(flux)).mask
    assert mask[40:52:2, 202:258].all() and mask.mean() < 0.03


def test_band_edges_that_drown_in_noise_are_trimmed():
    noise = np.interp(np.arange(512), [0, 40, 450, 511], [1, 0, 0, 3])
    cleaned = tt.clean(
        observed(scintles() + noise * np.random.default_rng(1).normal(size=(128, 512)))
    )
    first, last = 4 * (cleaned.frequency.value[[0, -1]] - 1200)
    assert 30 < first < 42 and 448 < last < 458


def test_strong_pulses_and_nulls_leave_the_scintles():
    truth, gain = scintles(modes=(6, 40)), pulses(rms=0.7)
    nulls = np.r_[10, 30:34, 80, 100:102]
    gain[nulls] = 0
    cleaned = tt.clean(observed(truth * gain))
    assert cleaned.mask[nulls].all() and cleaned.mask.mean() < 0.15
    assert np.corrcoef(cleaned.flux.ravel(), truth.ravel())[0, 1] > 0.97


def test_pulses_are_divided_out_although_the_mean_was_subtracted():
    truth = scintles(modes=(6, 40))
    flux = truth * pulses(rms=0.3)
    cleaned = tt.clean(observed(flux - flux.mean()))
    assert np.corrcoef(flux.ravel(), truth.ravel())[0, 1] < 0.94
    assert np.corrcoef(cleaned.flux.ravel(), truth.ravel())[0, 1] > 0.985
    assert abs(cleaned.flux.mean()) < 0.02 and cleaned.mask.mean() < 0.01


def test_a_lost_mean_that_cannot_be_recovered_is_noted():
    assert "subtracted" in tt.clean(observed(scintles() - 1)).notes[0]


def test_the_fill_carries_a_fringe_across_a_gap():
    t, nu = np.ogrid[:128, :256]
    truth = 2 + np.cos(0.9 * t + 0.7 * nu) + 0.5 * np.cos(0.4 * t - 1.3 * nu)
    flux = observed(truth).flux.astype(np.float32)
    flux[60:65] = flux[:, 100:106] = np.nan
    gaps = np.isnan(flux)
    fill_gaps(flux)
    # Any smooth fill would miss by the fringes' whole rms, 0.79.
    assert np.std((flux - truth)[gaps]) < 0.15


def test_masks_are_taken_with_or_without_units():
    dyn = observed(scintles())
    mask = tt.clean(
        dyn, flag_sigma=None, mask_frequencies=[[1.21, 1.211]] * u.GHz, mask_times=[(95, 120)]
    ).mask
    assert np.flatnonzero(mask.all(axis=0)).tolist() == [40, 41, 42, 43, 44]
    assert np.flatnonzero(mask.all(axis=1)).tolist() == [10, 11, 12]
    narrow = tt.clean(dyn, flag_sigma=None, mask_frequencies=[[1250.05, 1250.06], [1.3, 1.4]])
    assert np.flatnonzero(narrow.mask.all(axis=0)).tolist() == [200]
    assert "1.3 to 1.4 MHz, where there are no data" in narrow.notes[0]
    with pytest.raises(tt.InputError, match=r"mask_times must be a list of \[from, to\]"):
        tt.clean(dyn, mask_times=[[1, 2, 3]])


def test_a_masked_channel_stays_out_of_an_average():
    flux = np.ones((16, 64))
    flux[:, 33] = 1000
    settings = parse_settings(
        {"clean": {"mask_frequencies": [1208.25, 1208.25], "flag_sigma": None}}
    )
    settings = replace(settings, prepare=Preparing(average_frequency=4))
    assert prepared(observed(flux), settings).flux.max() < 1.1


@pytest.mark.parametrize(
    "cell",
    ["1200-1210.5; 1300-1310", '"[[1200, 1210.5], [1300, 1310]]"', "1200 to 1210.5 1300–1310"],
)
def test_a_sample_sheet_masks_one_observation(tmp_path, cell):
    (tmp_path / "s.csv").write_text(f"file,clean.mask_frequencies\na,{cell}\nb,\n")
    first, second = (row.settings.clean for row in read_samples(tmp_path / "s.csv", Settings()))
    assert first.mask_frequencies == [[1200, 1210.5], [1300, 1310]] and not second.mask_frequencies


@pytest.mark.parametrize("bad", ["1200", "1200-1210 MHz", [[1, 2, 3]], [[1, "x"]], [[-5, 3]]])
def test_a_malformed_mask_is_refused(bad):
    with pytest.raises(tt.InputError, match=r"clean\.mask_frequencies"):
        parse_settings({"clean": {"mask_frequencies": bad}})


def track(gap):
    """Four files of one long observation, each with its own gain, bandpass and zapped channels."""
    dyn, rng = arc_observation(shape=(96, 256), noise=0.03), np.random.default_rng(5)
    parts = []
    for index, start in enumerate(range(0, 96, 24)):
        rows = slice(start, start + 24 - gap)
        slope = 1 + rng.uniform(-0.3, 0.3) * np.linspace(-1, 1, 256)
        flux = dyn.flux[rows] * 2.0**index * slope * rng.normal(1, 0.1, 256)
        flux[:, rng.random(256) < 0.05] = np.nan
        parts.append(replace(dyn, flux=flux, time=dyn.time[rows], mjd=59000.0))
    return dyn, parts


@pytest.mark.parametrize("method", ["nut", "fft", "wavelength"])
@pytest.mark.parametrize("gap", [0, 5])
def test_a_joined_track_has_no_more_stray_power_than_one_file(method, gap):
    whole, parts = track(gap)
    joined = join(parts)

    def stray(dyn):
        """Inside the arc and along τ = 0, where a bandpass and a gain put theirs."""
        spec = tt.secondary_spectrum(replace(dyn, flux=dyn.flux / dyn.flux.mean()), method, "tukey")
        power = spec.arms(slice(None)) ** 2
        return np.array([power[:, :4, 60:].mean(), power[:, 20:, :2].mean()])

    as_one_file = tt.DynamicSpectrum(joined.flux, joined.time, joined.frequency)
    assert (stray(tt.clean(as_one_file)) > 5 * stray(whole)).any()
    for cleaned in (tt.clean(joined), prepared(joined, Settings())):
        assert (stray(cleaned) < 2 * stray(whole)).all()


def test_the_interference_in_a_real_observation_is_flagged(reference):
    dyn = tt.read(reference / "arecibo/B1133+16.wapp1.53363.1.dyn.fit")
    cleaned = tt.clean(dyn)
    loudest = dyn.frequency[200 + np.diff(dyn.flux[:, 200:-200]).std(axis=0).argmax()]
    assert cleaned.mask[:, abs(cleaned.frequency - loudest).argmin()].all()
    assert cleaned.mask.mean() < 0.03 and cleaned.frequency[-1] < dyn.frequency[-50]
