"""Changes that carry no information leave the answer as it is."""

import numpy as np
import pytest
from draws import draw_observation
from steadiness import in_words, is_same, jittered, reversed_in_time, scaled

import thetatheta as tt


def assert_steady(dyn, changes):
    fit, rng = tt.measure_curvature(dyn), np.random.default_rng(0)
    for change in changes:
        other = tt.measure_curvature(change(dyn, rng))
        assert is_same(fit, other), f"{change.__doc__}: {in_words(fit)} → {in_words(other)}"


def all_at_once(dyn, rng):
    """scaled, with a little noise, and reversed"""
    return reversed_in_time(jittered(scaled(dyn, rng), rng), rng)


@pytest.mark.parametrize("seed", [71_000, 71_001])
def test_a_random_draw_keeps_its_answer(seed):
    assert_steady(draw_observation(seed)[0], [all_at_once])


@pytest.mark.slow
@pytest.mark.parametrize(
    "pattern",
    ["arecibo/B0919*", "arecibo/B1133*.1.*", "j1603/a050*", "j1603/r100*", "j0437/p111220_074*"],
)
def test_a_real_observation_keeps_its_answer(reference, pattern):
    (path,) = reference.glob(pattern)
    assert_steady(tt.read(path), [all_at_once])
