import astropy.units as u
import numpy as np
import pytest
from conftest import thetatheta

import thetatheta as tt

FLUX = np.arange(1, 121).reshape(10, 12).astype(">f4")
STANDARD = {
    "SIMPLE": "T", "BITPIX": "-32", "NAXIS": "2", "NAXIS1": "12", "NAXIS2": "10",
    "CTYPE1": "'FREQ'", "CUNIT1": "'MHz'", "CRPIX1": "1", "CRVAL1": "430.0", "CDELT1": "0.5",
    "CTYPE2": "'TIME'", "CUNIT2": "'s'", "CRPIX2": "1", "CRVAL2": "0", "CDELT2": "10.0",
    "MJD-OBS": "53363.25", "OBJECT": "'B0834+06'",
}  # fmt: skip


def written(path, changes, *lines):
    """The header is put together by hand, because astropy would refuse to write it."""
    cards = [f"{key:8}= {value:>20}" for key, value in (STANDARD | changes).items() if value]
    header = "".join(card.ljust(80) for card in [*cards, *lines, "END"])
    path.write_bytes(header.encode("latin1").ljust(2880) + FLUX.tobytes().ljust(2880, b"\0"))
    return path


@pytest.mark.parametrize(
    ("changes", "lines", "note"),
    [
        ({}, [], None),
        ({}, ["OBSERVER= Jürgen's", "TSYS    = 3 4", "DM      = 1", "DM      = 2"], None),
        ({"CRVAL1": "'430.0'", "CDELT1": "5.0d-1"}, [], None),
        ({"OBJECT": "B0834+06 / no quotes"}, [], "OBJECT"),
        ({"OBJECT": '"B0834+06"'}, [], "OBJECT"),
        ({"CDELT1": ""}, ["CDELT1  =0.5"], "CDELT1"),
        ({"CTYPE1": "Frequency (MHz)", "CUNIT1": ""}, [], "MHz from CTYPE1"),
        ({"CTYPE1": "'FREQ_MHZ'", "CUNIT1": ""}, [], "MHz from CTYPE1"),
        ({"CTYPE1": "'FREQ-OBS'"}, [], None),
        ({"CTYPE2": "'Time in seconds'", "CUNIT2": ""}, [], "s from CTYPE2"),
        ({"CDELT2": "10.0 / [s] step", "CUNIT2": ""}, [], "comment of CDELT2"),
        ({"MJD-OBS": "", "MJD": "53363.25"}, [], "took MJD"),
        ({"MJD-OBS": "", "DATE-OBS": "2004-12-24T06:00:00"}, [], "DATE-OBS"),
        ({"MJD-OBS": "", "DATE-OBS": "'2004-12-24'", "TIME-OBS": "'06:00:00'"}, [], None),
        ({"MJD-OBS": "53000.0", "MJDREFI": "53363", "MJDREFF": "0.25"}, [], None),
        ({"OBJECT": "", "SOURCE": "'B0834+06'"}, [], "took SOURCE"),
        ({"BW": "-6.0"}, [], "sign of BW"),
    ],
)
def test_harmless_faults_give_the_same_spectrum_and_a_note(tmp_path, changes, lines, note):
    dyn = tt.read(written(tmp_path / "a.fit", changes, *lines))
    np.testing.assert_array_equal(dyn.flux, FLUX)
    assert u.allclose(dyn.frequency, (430 + np.arange(12) / 2) * u.MHz)
    assert u.allclose(dyn.time, np.arange(10) * 10 * u.s)
    assert (dyn.mjd, dyn.source) == (53363.25, "B0834+06")
    assert [note in text for text in dyn.notes].count(True) >= 1 if note else not dyn.notes


@pytest.mark.parametrize(
    ("changes", "lines", "card"),
    [
        ({"CTYPE1": "Frequency (GHz)"}, [], "MHz by CUNIT1 but GHz by CTYPE1"),
        ({"CRVAL1": "430,000"}, [], "CRVAL1"),
        ({"CRVAL1": ""}, [], "CRVAL1"),
        ({"CDELT2": "0"}, [], "CDELT2"),
        ({"CUNIT2": "'m'"}, [], "CUNIT2"),
        ({"CTYPE1": "'FREQ-LOG'"}, [], "CTYPE1"),
        ({"MJD-OBS": "", "MJD": "2453363.75"}, [], "MJD"),
        ({}, ["CDELT1  = 0.25"], "CDELT1 is given twice"),
    ],
)
def test_what_is_ambiguous_is_refused_by_its_card(tmp_path, changes, lines, card):
    with pytest.raises(tt.InputError, match=rf"a\.fit: .*{card}"):
        tt.read(written(tmp_path / "a.fit", changes, *lines))


def test_a_run_says_once_what_it_assumed(tmp_path):
    for name in "ab":
        written(tmp_path / f"{name}.fit", {"MJD-OBS": "", "MJD": "53363.25", "ORIGIN": name})
    result = thetatheta("run", tmp_path, "--out", tmp_path / "out")
    assert (result.stdout + result.stderr).count("took MJD for the epoch") == 1
    assert "note on 2 observations" in result.stdout
    assert (tmp_path / "out/report/index.html").read_text().count("took MJD for the epoch") == 1


def test_real_arecibo_files(reference):
    paths = sorted(reference.glob("arecibo/*"))
    for path, frequency in zip(paths, [321, 427, 433, 427, 427, 1175], strict=True):
        dyn = tt.read(path)
        assert dyn.source == path.name[:8] and int(dyn.mid_mjd) == 53363
        assert dyn.centre_frequency.value == pytest.approx(frequency, abs=0.03)
