import shutil
import subprocess
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from archives import BINS, DM, write_archive
from astropy.io import fits
from conftest import arc_observation

import thetatheta as tt
from thetatheta.core.settings import Reading
from thetatheta.io.readers.series import read_series
from thetatheta.spectra.cleaning.reshaping import join


@pytest.mark.parametrize(
    ("kind", "dedispersed"), [("AABBCRCI", False), ("IQUV", False), ("AABB", True), ("AA+BB", True)]
)
def test_an_archive_gives_back_its_dynamic_spectrum_and_curvature(tmp_path, kind, dedispersed):
    truth = arc_observation()
    write_archive(tmp_path / "a", truth, kind, dedispersed)
    dyn = tt.read(tmp_path / "a")
    assert list(np.flatnonzero(np.isnan(dyn.flux).any(axis=0))) == [250]
    assert np.nanstd(dyn.flux - truth.flux) < 0.04
    assert np.nanmean(dyn.flux) == pytest.approx(truth.flux.mean(), rel=0.01)
    assert (dyn.mjd, dyn.source) == (59000.5, "J1234+5678")
    assert tt.measure_curvature(dyn, "arc").eta.value == pytest.approx(0.02, rel=0.02)


def test_search_mode_and_cut_archives_are_refused(tmp_path):
    write_archive(tmp_path / "search", arc_observation(), mode="SEARCH")
    with pytest.raises(tt.InputError, match="search-mode"):
        tt.read(tmp_path / "search")
    write_archive(cut := tmp_path / "cut", arc_observation())
    cut.write_bytes(cut.read_bytes()[:1_000_000])
    with pytest.raises(tt.InputError, match="cut short"):
        tt.read(cut)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("B1855+09.L-wide.PUPPI.11y.x.sum.sm", r"1 subintegration\(s\) and 1 channel.*scrunched"),
        ("not_psrfits.ar", "psrconv.*psrflux"),
    ],
)
def test_real_archives(reference, name, cause):
    with pytest.raises(tt.InputError, match=cause):
        tt.read(reference / "archives" / name)


@pytest.fixture(scope="module")
def small():
    return tt.simulate_observation(shape=(32, 32), seed=1)


def misses(dyn, truth):
    return np.nanstd(dyn.flux - truth.flux)


PLACE = np.linspace(0, 1, 32)


@pytest.mark.parametrize(
    "turns",
    [0.1 * PLACE, -2.3 * PLACE, 0.8 * PLACE**2, 0.2 * np.sin(9 * PLACE), 0.3 * (PLACE > 0.6)],
)
def test_a_pulse_that_wanders_keeps_its_flux(tmp_path, small, turns):
    write_archive(tmp_path / "a", small, turns=turns)
    dyn = tt.read(tmp_path / "a")
    assert misses(dyn, small) < 0.04 and dyn.noise.has_pulse
    assert dyn.notes == ("the pulse wanders in phase, and was followed",)


def test_drifting_interference_is_not_taken_for_the_pulse(tmp_path, small):
    mains = 6 * np.sin(2 * np.pi * (9 * np.arange(BINS) / BINS - 5 * PLACE[:, None, None]))
    write_archive(tmp_path / "a", small, dedispersed=True, added=mains)
    assert tt.read(tmp_path / "a").notes == ()


@pytest.mark.parametrize("table", ["HISTORY", "PSREPHEM"])
def test_the_dm_may_be_in_another_table(tmp_path, small, table):
    write_archive(tmp_path / "a", small)
    with fits.open(tmp_path / "a") as hdus:
        del hdus["SUBINT"].header["DM"], hdus["HISTORY"]
        hdus.append(fits.BinTableHDU.from_columns([fits.Column("DM", "D", array=[DM])], name=table))
        hdus.writeto(tmp_path / "b")
    assert misses(tt.read(tmp_path / "b"), small) < 0.04


@pytest.mark.parametrize("width", [100 / 2**17, 100 / 2**16, 100 / 2**13])
def test_frequencies_that_are_rounded_to_a_kilohertz_are_even_again(tmp_path, small, width):
    exact = 150.0123 + width * np.arange(32)
    write_archive(tmp_path / "a", replace(small, frequency=exact * u.MHz), dedispersed=True)
    with fits.open(tmp_path / "a") as hdus:
        hdus["SUBINT"].data["DAT_FREQ"] = exact[::-1].round(3)
        hdus["SUBINT"].header["CHAN_BW"] = -width
        hdus.writeto(tmp_path / "b")
    frequency = tt.read(tmp_path / "b").frequency.value
    np.testing.assert_allclose(np.diff(frequency), width, rtol=1e-6)
    np.testing.assert_allclose(frequency, exact, atol=1e-4, rtol=0)


@pytest.mark.parametrize("rows", [1, 3])
def test_files_of_few_subintegrations_join_into_the_whole_archive(tmp_path, small, rows):
    write_archive(tmp_path / "whole", small)
    files = []
    for first in np.random.default_rng(0).permutation(range(0, 32, rows)):
        with fits.open(tmp_path / "whole") as hdus:
            hdus["SUBINT"].data = hdus["SUBINT"].data[first : first + rows]
            hdus["SUBINT"].data["OFFS_SUB"] -= 7 * first
            hdus[0].header["STT_SMJD"] += 7 * int(first)
            files.append(tmp_path / f"{first}.ar")
            hdus.writeto(files[-1])
    dyn, whole = join(read_series(files, Reading())), tt.read(tmp_path / "whole")
    np.testing.assert_allclose(dyn.flux, whole.flux, rtol=1e-5)
    np.testing.assert_allclose(dyn.time.value, whole.time.value, atol=1e-5)
    assert not dyn._seams and dyn.mjd == whole.mjd


@pytest.mark.skipif(not shutil.which("psradd"), reason="PSRCHIVE is not installed")
def test_what_psrchive_writes_of_a_real_archive(tmp_path, reference):
    shutil.copyfile(reference / "archives/J1243-6423.pfd.std", tmp_path / "a.ar")

    def run(*words):
        return subprocess.run(words, cwd=tmp_path, check=True, capture_output=True, text=True)

    period = float(run("vap", "-nc", "period", "a.ar").stdout.split()[1])
    run("pam", "-D", "-e", "dedispersed", "a.ar")
    run("pam", "--period", str(period * (1 + 5e-5)), "-e", "drifting", "a.dedispersed")
    run("psrsplit", "-n", "1", "a.ar")
    run("psradd", "-o", "a.added", *(pieces := sorted(tmp_path.glob("a.0*.ar"))))
    truth = tt.read(tmp_path / "a.ar")
    copies = [tt.read(tmp_path / f"a.{name}") for name in ("dedispersed", "added", "drifting")]
    for dyn in (*copies, *read_series(pieces, Reading())):
        assert misses(dyn, truth) < 0.3 * np.nanstd(truth.flux)
