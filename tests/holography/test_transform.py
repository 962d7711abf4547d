"""The transform between the conjugate field and the samples, against its direct sum."""

import numpy as np
import pytest

from thetatheta.holography.transform import FieldTransform


def complex_noise(rng, shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.fixture(params=range(4))
def case(request):
    """Uneven times and a band of up to 40%, with the reference anywhere in it."""
    rng = np.random.default_rng(request.param)
    time = np.sort(rng.choice(60, 40, replace=False)) * 10.0 + rng.uniform(0, 3, 40)
    frequency = 400 * (1 + rng.uniform(0.01, 0.4) * np.linspace(-0.5, 0.5, rng.integers(20, 40)))
    reference = rng.choice(frequency)
    return rng, time, frequency, reference, FieldTransform(time, frequency, reference, 0.02, np.inf)


def test_the_field_is_within_a_hundredth_of_the_direct_sum(case):
    rng, time, frequency, reference, transform = case
    conjugate = complex_noise(rng, transform.shape)
    stretched = np.outer(time - (time[0] + time[-1]) / 2, frequency / reference)
    of_time = np.exp(2j * np.pi * stretched[..., None] * transform.doppler)
    of_band = np.exp(2j * np.pi * np.outer(frequency - frequency.mean(), transform.delay))
    direct = np.einsum("tfd,fl,dl->tf", of_time, of_band, conjugate)
    direct *= np.sqrt(transform.coverage / direct.size)
    assert np.linalg.norm(transform.forward(conjugate) - direct) < 0.01 * np.linalg.norm(direct)


def test_the_adjoint_is_exact(case):
    rng, time, frequency, _, transform = case
    conjugate = complex_noise(rng, transform.shape)
    field = complex_noise(rng, (time.size, frequency.size))
    there = np.vdot(field, transform.forward(conjugate))
    assert np.vdot(transform.adjoint(field), conjugate) == pytest.approx(there, rel=1e-4)
