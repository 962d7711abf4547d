import numpy as np
import pytest
from archives import write_archive
from conftest import arc_observation

import thetatheta as tt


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
