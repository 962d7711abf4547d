"""`write` gives files that `read` takes back, and never loses one that is there."""

import numpy as np
import pytest

import thetatheta as tt


@pytest.fixture(scope="module")
def dyn():
    given = {"zapped": 0.1, "mjd": 60000.25, "source": "J0437-4715"}
    return tt.clean(tt.simulate_observation(shape=(24, 32), seed=1, **given))


@pytest.mark.parametrize("name", ["a.dynspec", "a.FITS", "new folder/a.npz"])
def test_what_was_measured_comes_back_and_what_was_filled_in_does_not(dyn, name, tmp_path):
    tt.write(dyn, str(tmp_path / name))
    back = tt.read(tmp_path / name)
    assert dyn.mask.any() and back.simulated and back.source == "J0437-4715"
    np.testing.assert_allclose(back.flux, np.where(dyn.mask, np.nan, dyn.flux), rtol=1e-6)
    np.testing.assert_allclose(back.frequency, dyn.frequency)
    assert back.mid_mjd == pytest.approx(dyn.mid_mjd, abs=1e-8)


def test_only_a_file_is_replaced_and_only_when_that_is_asked_for(dyn, tmp_path):
    (file := tmp_path / "a.npz").write_text("mine")
    (folder := tmp_path / "b.npz").mkdir()
    for path, overwrite in [(file, False), (folder, True)]:
        with pytest.raises(tt.InputError, match="exists already"):
            tt.write(dyn, path, overwrite=overwrite)
    assert file.read_text() == "mine" and folder.is_dir()
    tt.write(dyn, file, overwrite=True)
    assert tt.read(file).flux.shape == dyn.flux.shape


def test_an_extension_that_we_do_not_write_needs_a_format(dyn, tmp_path):
    with pytest.raises(tt.InputError, match=r"a\.h5: end the name in"):
        tt.write(dyn, tmp_path / "a.h5")
    tt.write(dyn, tmp_path / "a.dat", "psrflux")
    assert [path.name for path in tmp_path.iterdir()] == ["a.dat"]


@pytest.mark.parametrize("suffix", [".dynspec", ".fits", ".npz"])
def test_the_errors_survive_writing(tmp_path, suffix):
    dyn, rng = tt.simulate_observation(shape=(24, 32), seed=1), np.random.default_rng(0)
    errors = np.outer(rng.uniform(1, 3, 24), rng.uniform(1, 2, 32)) * rng.uniform(1, 1.1, (24, 32))
    axes = {"time": dyn.time.value, "frequency": dyn.frequency.value[::-1]}
    np.savez(tmp_path / "a.npz", flux=dyn.flux[:, ::-1], flux_err=errors[:, ::-1], **axes)
    first = tt.read(tmp_path / "a.npz")
    tt.write(first, tmp_path / f"b{suffix}")
    tt.write(tt.read(tmp_path / f"b{suffix}"), tmp_path / "c.dynspec")
    np.testing.assert_allclose(np.loadtxt(tmp_path / "c.dynspec")[:, 5], errors.ravel(), rtol=1e-6)

    tt.write(cleaned := tt.clean(first), tmp_path / f"d{suffix}")
    again = tt.read(tmp_path / f"d{suffix}").noise
    np.testing.assert_allclose(again.of_rows, cleaned.noise.of_rows, rtol=1e-5)


def test_an_undated_psrflux_file_has_the_line_that_scintools_needs(tmp_path):
    tt.write(tt.simulate_observation(shape=(16, 16), seed=1), tmp_path / "a.dynspec")
    assert "\n# MJD0: 0.0" in (tmp_path / "a.dynspec").read_text()
    assert tt.read(tmp_path / "a.dynspec").mjd is None
