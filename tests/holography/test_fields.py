"""The free field and its images against simulated truths, and its test of itself."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from fields import FOUND, draw, listed_places, overlap
from scipy.spatial import KDTree
from scipy.stats import binom

import thetatheta as tt
from thetatheta.core.settings import Limits
from thetatheta.holography.parabolas import Parabola, assign_parabolas
from thetatheta.holography.retrieve import retrieve
from thetatheta.io.products.records import stamped
from thetatheta.io.products.results import describe
from thetatheta.io.products.wavefield_store import load_wavefield, save_wavefield
from thetatheta.paper.standin import standin_observation, standin_screen


@pytest.fixture(scope="module")
def clump():
    dyn, truth = draw("clump", 3, band=0.2, shape=(96, 320))
    return dyn, truth, tt.retrieve_wavefield(dyn, truth["eta"])


def test_a_clump_off_the_axis_is_recovered_over_a_wide_band(clump):
    _, truth, field = clump
    assert field.trusted and field.unexplained < field.unexplained_by_fill
    assert overlap(field.values, truth["field"]) > 0.98
    listed = listed_places(field, truth).T
    miss, nearest = KDTree(truth["place"].T).query(listed)
    assert np.mean(miss > FOUND) < 0.05
    # The clump's images are listed as being on no parabola, and hardly any others.
    is_off = truth["is_off"][nearest]
    assert is_off.sum() >= 4 and np.mean((field.images["parabola"] == 0) == is_off) > 0.95


def test_the_images_have_the_papers_coordinates(clump):
    _, truth, field = clump
    images, eta = field.images[np.isfinite(field.images["gamma"])], field.parabolas["eta"][0]
    assert u.isclose(eta, truth["eta"], rtol=0.02)
    assert u.allclose(eta * images["theta"] ** 2, images["delay"])
    assert u.allclose(images["gamma"] * images["theta"], images["doppler"])


def test_the_unit_of_the_flux_changes_only_the_amplitudes(clump):
    dyn, truth, field = clump
    other = tt.retrieve_wavefield(replace(dyn, flux=dyn.flux * 400), truth["eta"])
    assert other.unexplained == pytest.approx(field.unexplained, rel=0.05)
    assert overlap(other.values, field.values) > 0.998
    assert other.images["amplitude"][0] == pytest.approx(20 * field.images["amplitude"][0], 0.03)


def test_a_stored_field_is_whole(clump, tmp_path):
    dyn, _, field = clump
    save_wavefield(field, stamped(describe(dyn) | {"status": "ok"}), tmp_path / "wavefield.zarr")
    stored = load_wavefield(tmp_path / "wavefield.zarr")
    assert str(stored) == str(field) and np.all(stored.images["delay"] == field.images["delay"])
    assert np.array_equal(stored.conjugate.values, field.conjugate.values)


@pytest.mark.slow
def test_tiles_join_into_one_field():
    dyn, truth = draw("clump", 3, shape=(96, 1024))
    field = retrieve(dyn, truth["eta"], "free", Limits(memory_mb=35))
    assert "the images are those of" in field.message and field.trusted
    assert overlap(field.values, truth["field"]) > 0.97


def test_a_field_held_on_the_parabola_is_not_called_trusted():
    dyn, truth = draw("line", 0, shape=(64, 192))
    field = tt.retrieve_wavefield(dyn, truth["eta"], screen="1d")
    assert overlap(field.values, truth["field"]) > 0.97
    assert not field.trusted and "does not test itself" in field.message


@pytest.mark.parametrize("seed", range(3))
def test_noise_and_shuffled_rows_give_no_trusted_field(seed):
    rng = np.random.default_rng(seed)
    dyn, truth = draw("line", seed, shape=(48, 128))
    for flux in (rng.normal(5, 1, dyn.flux.shape), rng.permutation(dyn.flux)):
        field = tt.retrieve_wavefield(replace(dyn, flux=flux), truth["eta"])
        assert not field.trusted and "no better than" in field.message


@pytest.mark.parametrize("seed", range(3))
def test_a_second_line_of_images_gets_a_parabola_and_a_clump_none(seed):
    rng = np.random.default_rng(seed)
    main, second = Parabola(0.2, 0, 0), Parabola(0.15, 8, 60)
    rates = rng.uniform(-25, 25, (2, 40))
    lines = [
        [each.doppler + rate, each.delay + each.eta * rate**2]
        for each, rate in zip((main, second), rates, strict=True)
    ]
    found, numbers = assign_parabolas(np.hstack(lines) + rng.normal(0, 0.05, (2, 80)), main)
    assert np.allclose(found[1], second, rtol=0.02) and np.sum(numbers[40:] == 2) > 34
    clump = rng.normal((-5, 90), (2, 8), (40, 2)).T
    assert len(assign_parabolas(np.hstack([lines[0], clump]), main)[0]) == 1


def test_a_wrong_argument_is_named(clump):
    with pytest.raises(tt.InputError, match="unknown screen"):
        tt.retrieve_wavefield(clump[0], screen="2d")
    with pytest.raises(tt.InputError, match="give eta too"):
        tt.retrieve_wavefield(clump[0], frequency=400 * u.MHz)


def test_two_halves_of_a_band_share_their_images():
    dyn, truth = draw("line", 3, band=0.04, shape=(64, 384))
    halves = dyn.split(2)
    low, high = (tt.retrieve_wavefield(d, truth["eta"], dyn.centre_frequency) for d in halves)
    table = tt.match_images(low, high)
    chance = table.meta["by_chance"] / len(table)
    assert binom.sf(table.meta["matched"] - 1, len(table), chance) < 0.01
    both = table[table["match"] >= 0]
    assert np.median(both["other_amplitude"] / both["amplitude"]) == pytest.approx(1, abs=0.1)
    with pytest.raises(tt.InputError, match="only trusted"):
        tt.match_images(low, replace(high, trusted=False))


@pytest.mark.parametrize("start", [0.8, 1.25])
def test_the_leading_eigenvalue_peaks_at_the_true_curvature(start):
    dyn, truth = draw("line", 1, shape=(96, 256))
    result = tt.complex_theta_theta(dyn, start * truth["eta"])
    assert u.isclose(result.trials[result.eigenvalue.argmax()], truth["eta"], rtol=0.04)
    assert np.allclose(result.values, result.values.conj().T, atol=1e-6)
    assert len(result.plot().lines[0].get_xdata()) == result.trials.size


@pytest.mark.slow
def test_the_papers_feature_is_found_and_a_changing_gain_adds_no_parabola():
    screen = standin_screen()
    dyn = standin_observation(screen, small=True).split(5)[2]
    field = tt.retrieve_wavefield(dyn, screen.eta, screen.frequency)
    assert field.trusted and len(field.parabolas) == 1
    feature = field.images[(field.images["delay"] > 900 * u.us) & (field.images["doppler"] < 0)]
    assert np.allclose(np.sort(feature["gamma"]), screen.gamma[screen.gamma < 1], atol=0.005)
