import astropy.units as u
import numpy as np
import pytest

import thetatheta as tt
from thetatheta.simulate.images import ImageScreen, complex_normal, wavefield
from thetatheta.simulate.observation import observe
from thetatheta.spectra.region import lit_region

# In s³ at the given MHz: model-labelled for the first three, and the paper's for the last.
REAL_ARCLETS = {
    "arecibo/B0834+06.wapp1.53363.0.dyn.fit": (0.314, 430),
    "arecibo/B0834+06.wapp1.53363.1.dyn.fit": (0.300, 430),
    "arecibo/B0834+06.wapp3.53363.1.dyn.fit": (0.302, 430),
    "b0834/binned_338MHz.npz": (0.513, 326.5),
}


def lumpy_observation(seed):
    """Crowded images on one side of a core of two lumps, so that the crest is far from the arc."""
    rng = np.random.default_rng(seed)
    theta = rng.uniform(-28, 5, 500)
    lumps = [(3, 1.5, 1), (-4, 2, 1.5), (-16, 7, 0.25)]
    envelope = sum(top * np.exp(-(((theta - at) / width) ** 2) / 2) for at, width, top in lumps)
    mu = envelope * complex_normal(rng, theta.size) * rng.lognormal(0, 0.7, theta.size)
    time, frequency = np.arange(160) * 10 * u.s, (430 + np.arange(-512, 512) * 0.0015) * u.MHz
    field = wavefield(ImageScreen(0.3 * u.s**3, 430 * u.MHz, theta * u.mHz, mu), time, frequency)
    return observe(abs(field) ** 2, time, frequency, rng, noise=0.1, pulse_variation=0.3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_the_slope_follows_the_arclets_of_a_lumpy_screen(seed):
    fit = tt.measure_curvature(lumpy_observation(seed), "slope")
    assert abs(fit.eta.value - 0.3) < min(0.015, 3 * fit.eta_err.value)


@pytest.mark.parametrize("name", REAL_ARCLETS)
@pytest.mark.slow
def test_the_slope_of_real_arclets(reference, name):
    fit, (eta, frequency) = (
        tt.measure_curvature(tt.read(reference / name), "slope"),
        REAL_ARCLETS[name],
    )
    assert fit.eta.value == pytest.approx(eta * (frequency / fit.frequency.value) ** 2, rel=0.05)


def test_the_lit_region_of_scintles_with_no_arc():
    rng = np.random.default_rng(0)
    flux = abs(np.fft.fft2(complex_normal(rng, (12, 30)), (128, 1024))) ** 2
    dyn = observe(flux, np.arange(128) * u.s, np.linspace(400, 410, 1024) * u.MHz, rng, noise=0.1)
    spec = tt.secondary_spectrum(dyn, window="hann")
    region = lit_region(spec)
    assert 9 <= region.doppler / spec.doppler_step <= 14
    assert 24 <= region.delay / spec.delay_step <= 34
