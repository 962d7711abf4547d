import numpy as np
import pytest
from astropy.io import fits
from conftest import arc_observation

import thetatheta as tt

PERIOD, DM, BINS = 0.005, 12.0, 64


def write_archive(path, dyn, kind="AABBCRCI", dedispersed=False, mode="PSR"):
    """Fold-mode PSRFITS of a two-peaked pulse with a mean flux of 1, in descending channels."""
    rng = np.random.default_rng(0)
    nu, flux = dyn.frequency.value[::-1], dyn.flux[:, ::-1]
    delay = 0 * nu if dedispersed else DM / 2.41e-4 / nu**2 / PERIOD
    phase = np.arange(BINS) / BINS - delay[:, None]
    pulse = sum(
        height * np.exp(25 * (np.cos(2 * np.pi * (phase - at)) - 1))
        for at, height in [(0.2, 1), (0.45, 0.4)]
    )
    total = flux[:, None, :, None] * pulse / pulse.mean()
    shares = {
        "AABBCRCI": [0.7, 0.3, 0.2, -0.1],
        "AABB": [0.7, 0.3],
        "IQUV": [1, 0.4, 0.3, -0.2],
        "AA+BB": [1],
    }[kind]
    data = total * np.reshape(shares, (-1, 1, 1))
    data = data + rng.uniform(50, 90, (*data.shape[:3], 1)) + rng.normal(0, 0.3, data.shape)
    offsets, scales = data.mean(axis=3), np.ptp(data, axis=3) / 30000
    weights = np.ones(flux.shape)
    weights[:, 5] = 0
    rows, count, channels = offsets.shape
    columns = [
        fits.Column("OFFS_SUB", "D", array=dyn.time.value),
        fits.Column("DAT_FREQ", f"{channels}E", array=np.tile(nu, (rows, 1))),
        fits.Column("DAT_WTS", f"{channels}E", array=weights),
        fits.Column("DAT_OFFS", f"{count * channels}E", array=offsets.reshape(rows, -1)),
        fits.Column("DAT_SCL", f"{count * channels}E", array=scales.reshape(rows, -1)),
        fits.Column(
            "DATA",
            f"{data[0].size}I",
            dim=f"({BINS},{channels},{count})",
            array=np.rint((data - offsets[..., None]) / scales[..., None]),
        ),
    ]
    about = {
        "NBIN": BINS,
        "NCHAN": channels,
        "NPOL": count,
        "POL_TYPE": kind,
        "DM": DM,
        "TBIN": "*",
    }
    primary = {
        "FITSTYPE": "PSRFITS",
        "OBS_MODE": mode,
        "SRC_NAME": "J1234+5678",
        "STT_IMJD": 59000,
        "STT_SMJD": 43200,
        "STT_OFFS": 0.0,
    }
    fits.HDUList(
        [
            fits.PrimaryHDU(header=fits.Header(primary)),
            fits.BinTableHDU.from_columns(
                [fits.Column("DEDISP", "I", array=[0, int(dedispersed)])], name="HISTORY"
            ),
            fits.BinTableHDU.from_columns(
                [fits.Column("REF_F0", "D", array=[1 / PERIOD])], name="POLYCO"
            ),
            fits.BinTableHDU.from_columns(columns, fits.Header(about), name="SUBINT"),
        ]
    ).writeto(path)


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
