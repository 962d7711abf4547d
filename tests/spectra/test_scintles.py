import astropy.units as u
import numpy as np
import pytest
import scipy.fft
from matplotlib.figure import Figure

import thetatheta as tt
from thetatheta.simulate.images import complex_normal


def scintles(seed, time_width, bandwidth):
    """A field whose intensity has the autocorrelation exp(−(t/τ)^(5/3) − ln 2 ν/ν_d)."""
    t, nu = abs(scipy.fft.fftfreq(256, 1 / 256))[:, None], abs(scipy.fft.fftfreq(512, 1 / 512))
    power = scipy.fft.fft2(
        np.exp(-((t / time_width) ** (5 / 3) + np.log(2) * nu / bandwidth) / 2)
    ).real
    rng = np.random.default_rng(seed)
    flux = abs(scipy.fft.ifft2(np.sqrt(power.clip(0)) * complex_normal(rng, power.shape))) ** 2
    flux = flux / flux.mean() + rng.normal(0, 1, flux.shape)
    flux[40:50] = np.nan
    return tt.DynamicSpectrum(flux, np.arange(256) * 10 * u.s, (1000 + np.arange(512) / 2) * u.MHz)


def test_scintle_sizes_have_honest_errors():
    found = [tt.measure_scintles(scintles(seed, 8, 10)) for seed in range(20)]
    pulls = np.array(
        [
            [
                (s.time.value - 80) / s.time_err.value,
                (s.bandwidth.value - 5) / s.bandwidth_err.value,
            ]
            for s in found
        ]
    )
    rms = np.sqrt(np.mean(pulls**2, axis=0))
    assert np.all((rms > 0.3) & (rms < 1.5)), rms


def test_unresolved_scintles_are_flagged():
    found = tt.measure_scintles(scintles(0, 8, 0.1))
    assert found.flag == "bandwidth unresolved" and np.isnan(found.bandwidth)
    assert found.time.value == pytest.approx(80, rel=0.1)


def test_a_drift_gives_the_tilt_of_the_closed_form():
    # Rays about the angle g give exp −(t + 2gν)² / (1 + 4ν²), whose ridge is t = −2gν.
    rng = np.random.default_rng(0)
    along, across = rng.normal([[0.5], [0]], 1, (2, 3000))
    field = np.exp(1j * np.outer(np.arange(300) / 4, along)) * complex_normal(rng, 3000)
    field = field @ np.exp(1j * np.outer(along**2 + across**2, np.arange(500) / 10))
    axes = np.arange(300) * 10 * u.s, (1e5 + np.arange(500) / 2) * u.MHz
    found = tt.measure_scintles(tt.DynamicSpectrum(abs(field) ** 2, *axes))
    assert found.tilt.to_value(u.s / u.MHz) == pytest.approx(-8, rel=0.15)
    assert found.time.value == pytest.approx(40, rel=0.1)
    assert found.modulation == pytest.approx(1, abs=0.1)


def burst_spectra(rng, bursts, *bandwidths):
    """Unrelated bursts behind screens in a row, each with an exponential tail of delays."""
    frequency, flux = (1200 + 0.04 * np.arange(4096)) * u.MHz, 1
    delay = np.arange(8192) / (8192 * 0.04)
    for bandwidth in bandwidths:
        rays = rng.normal(size=(bursts, 2 * delay.size)).view(complex)
        power = abs(np.fft.fft(rays * np.exp(-np.pi * bandwidth * delay))[:, :4096]) ** 2
        flux = flux * power / power.mean()
    return flux + rng.normal(0, 0.3, flux.shape), frequency


@pytest.mark.parametrize("bursts", [1, 4, 16])
def test_two_screens_give_two_bandwidths(bursts):
    flux, frequency = burst_spectra(np.random.default_rng(bursts), bursts, 0.2, 4)
    dyn = tt.DynamicSpectrum(flux, np.arange(bursts) * u.min, frequency)
    # Flagging would clip the brightest scintles, as the manual warns.
    found = tt.measure_scintles(tt.clean(dyn, flag_sigma=None) if bursts > 8 else dyn)
    assert abs(found.bandwidth.value - 0.2) < 2 * found.bandwidth_err.value < 0.12
    assert abs(found.wide_bandwidth.value - 4) < 2 * found.wide_bandwidth_err.value
    assert found.wide_bandwidth_err < found.wide_bandwidth
    assert "two scales" in found.flag


@pytest.mark.parametrize("envelope", [np.inf, 30])
def test_a_single_burst_gives_its_bandwidth(envelope):
    rng, found = np.random.default_rng(0), []
    for _ in range(10):
        (spectrum,), frequency = burst_spectra(rng, 1, 0.3)
        spectrum *= np.exp(-(((frequency.value - 1270) / envelope) ** 2) / 2)
        found.append(tt.measure_scintles(tt.DynamicSpectrum(spectrum, 0 * u.s, frequency)))
    widths = np.array([each.bandwidth.value for each in found])
    assert np.median(widths) == pytest.approx(0.3, rel=0.1) and widths.max() < 0.5
    assert all(np.isnan(each.time) for each in found)


def test_the_two_scales_of_the_reference_file(reference):
    found = tt.measure_scintles(tt.read(reference / "misreads/two_scales.npz"))
    assert u.allclose([found.bandwidth, found.wide_bandwidth], [0.2, 6] * u.MHz, rtol=0.15)


def test_a_bursts_autocorrelation_is_drawn_with_both_bandwidths():
    (spectrum,), frequency = burst_spectra(np.random.default_rng(1), 1, 0.2, 4)
    found = tt.measure_scintles(tt.DynamicSpectrum(spectrum, 0 * u.s, frequency))
    _, *marks = found.plot(Figure().add_subplot()).lines
    assert [mark.get_xdata()[0] for mark in marks] == [
        found.bandwidth.value,
        found.wide_bandwidth.value,
    ]
