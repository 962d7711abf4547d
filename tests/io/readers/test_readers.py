import gzip

import astropy.units as u
import numpy as np
import pytest

import thetatheta as tt

HEADER = [
    "# Dynamic spectrum computed by psrflux",
    "# Data file: /data/J1234+5678/obs.ar",
    "# MJD0: 58000.25",
    "# isub ichan time(min) freq(MHz) flux flux_err",
]
FLUX = 1 + np.arange(9 * 12).reshape(9, 12) / 8
MINUTES = (np.arange(9) + 0.5) * 32 / 60
MEGAHERTZ = 1400 - 0.390625 * np.arange(12)
ZAPPED = (2, 3)


def rows(layout="{} {} {:.4f} {:.6f} {:+e} {:+e}", minutes=MINUTES, megahertz=MEGAHERTZ):
    return [
        layout.format(
            i, j, minutes[i], megahertz[j], *((0, 0) if (i, j) == ZAPPED else (flux, 0.1))
        )
        for (i, j), flux in np.ndenumerate(FLUX)
    ]


def text(lines):
    return "\n".join(lines) + "\n"


def read(tmp_path, content, name="obs.dynspec"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return tt.read(path)


PLAIN = text(HEADER + rows())
FORMS = {
    "plain": PLAIN,
    "gzip": gzip.compress(PLAIN.encode()),
    "windows": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "latin-1 comment": ("# café\n" + PLAIN).encode("latin-1"),
    "tabs": PLAIN.replace(" ", "\t"),
    "commas": PLAIN.replace(" ", ","),
    "semicolons and decimal commas": PLAIN.replace(" ", ";").replace(".", ","),
    "five columns": text(HEADER + rows("{} {} {:.4f} {:.6f} {:e}")),
    "float indices": text(HEADER + rows("{:e} {:e} {:.4f} {:.6f} {:e} {:e}")),
    "nan": PLAIN.replace("+0.000000e+00", "nan"),
    "zapped row left out": text([line for line in HEADER + rows() if "+0.000000e+00" not in line]),
    "shuffled": text(HEADER + list(np.random.default_rng(0).permutation(rows()))),
    "scintools": text([*HEADER, "# MJD0: 57000", *rows("{} {} {} {} {} 0")]),
    "seconds": text(HEADER + rows(minutes=MINUTES * 60)).replace("(min)", "(s)"),
}


@pytest.mark.parametrize("form", FORMS)
def test_psrflux_forms_give_the_same_observation(tmp_path, form):
    dyn = read(tmp_path, FORMS[form])
    expected = FLUX.copy()
    expected[ZAPPED] = np.nan
    np.testing.assert_allclose(dyn.flux, expected[:, ::-1], rtol=1e-6)
    np.testing.assert_allclose(dyn.frequency.to_value(u.MHz), MEGAHERTZ[::-1], atol=1e-6)
    np.testing.assert_allclose(dyn.time.to_value(u.min), MINUTES, atol=1e-4)
    assert np.ptp(np.diff(dyn.time.value)) < 1e-9
    assert (dyn.mjd, dyn.source) == (58000.25, "J1234+5678")


def test_channels_that_share_a_printed_frequency_are_rebuilt_from_their_indices(tmp_path):
    narrow = 327 + 0.0039 * np.arange(12)
    dyn = read(tmp_path, text(HEADER + rows("{} {} {:.2f} {:.2f} {} {}", megahertz=narrow)))
    np.testing.assert_allclose(dyn.frequency.value, narrow, atol=0.003)
    assert np.ptp(np.diff(dyn.frequency.value)) < 1e-9


def test_short_ends_keep_their_times(tmp_path):
    minutes = MINUTES + np.r_[0.2, np.zeros(7), -0.15]
    dyn = read(tmp_path, text(HEADER + rows(minutes=minutes)))
    np.testing.assert_allclose(dyn.time.to_value(u.min), minutes, atol=1e-4)


BROKEN = {
    "empty": ("", "is empty"),
    "header only": (text(HEADER), "no data rows"),
    "cut in a line": (
        PLAIN[:-40],
        "line 112: expected 6 columns, found 3. The file seems cut short",
    ),
    "cut between lines": (text(HEADER + rows()[:-5]), "7 of 12 rows. The file seems cut short"),
    "cut gzip": (FORMS["gzip"][:-30], "gzip data are damaged"),
    "word": (PLAIN.replace("+1.250000e+00", "oops"), "line 7: 'oops' is not a number"),
    "all zapped": (text(HEADER + rows("{} {} {} {} 0 0")), "zero or missing"),
    "one channel": (text(HEADER + rows()[::12]), "one channel"),
    "two files joined": (PLAIN + PLAIN, "line 117: this isub and ichan appear a second time"),
    "huge index": (PLAIN + "999999999 0 1 1 1 1\n", "the indices claim"),
    "negative index": (PLAIN + "-1 0 1 1 1 1\n", "line 113: isub and ichan must be whole"),
    "wandering channel": (PLAIN.replace("1399.609375", "1300.0", 1), "this channel is at"),
    "bad epoch": (PLAIN.replace("58000.25", "soon"), "MJD0, 'soon'"),
    "notes": ("Observed in the rain.\n", "expected psrflux's 6 columns"),
    "binary": (bytes(range(256)), "psrflux"),
    "cut npz": (b"PK\x03\x04" + bytes(50), "damaged or cut short"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_broken_files_are_named_with_the_cause(tmp_path, fault):
    content, cause = BROKEN[fault]
    with pytest.raises(tt.InputError) as caught:
        read(tmp_path, content)
    assert str(caught.value).startswith(str(tmp_path / "obs.dynspec"))
    assert cause in str(caught.value)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(tt.InputError, match=r"absent\.npz: cannot be read"):
        tt.read(tmp_path / "absent.npz")


ARRAYS = {"flux": FLUX, "time": MINUTES * 60, "frequency": MEGAHERTZ}


def test_npz(tmp_path):
    flux = FLUX.copy()
    flux[:, 0] = flux[4, 4] = 0
    np.savez(tmp_path / "a.npz", **ARRAYS | {"flux": flux}, mjd=58000.5, source="B0834+06")
    dyn = tt.read(tmp_path / "a.npz")
    flux[:, 0] = np.nan
    np.testing.assert_array_equal(dyn.flux, flux[:, ::-1])
    assert (dyn.mjd, dyn.source) == (58000.5, "B0834+06")


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"dyn": FLUX}, "no array is named 'flux'; it has dyn. Set read.flux"),
        (ARRAYS | {"flux": FLUX[1:]}, "does not fit 9 values of time"),
        (ARRAYS | {"source": {"a": 1}}, "pickled objects, which are never loaded"),
        (ARRAYS | {"mjd": [1.0, 2.0]}, "mjd must be a single value"),
    ],
)
def test_bad_npz(tmp_path, arrays, cause):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(tt.InputError, match=cause):
        tt.read(tmp_path / "a.npz")


def test_real_psrflux_file(reference):
    dyn = tt.read(reference / "j0437/p111220_074112.rf.pcm.dynspec")
    assert dyn.flux.shape == (122, 512)
    assert np.isnan(dyn.flux).mean() == pytest.approx(0.23, abs=0.01)
    assert dyn.mid_mjd == pytest.approx(55915.3429, abs=5e-4)
    assert dyn.source == "J0437-4715"
