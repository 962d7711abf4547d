import pytest

import thetatheta as tt
from thetatheta.core.settings import Epochs, Settings
from thetatheta.io.inputs.ephemerides import assign_ephemerides
from thetatheta.pipeline.planning import Plan

SHEET = """File,Source,MJD,Exclude,clean.flag_sigma,notes
x/a.ds,B1,59000.5,yes,6.5,wet
b.ds,,,,,
,,,,,
"""


def plan(tmp_path, sheet, inputs=True):
    (tmp_path / "x").mkdir()
    for name in ("x/a.ds", "x/b.ds", "x/c.ds"):
        (tmp_path / name).touch()
    (tmp_path / "s.csv").write_bytes(sheet if isinstance(sheet, bytes) else sheet.encode())
    inputs = [str(tmp_path / "x")] if inputs else []
    return Plan(Settings(inputs, str(tmp_path / "s.csv"), out=str(tmp_path / "out")))


@pytest.mark.parametrize(
    "sheet",
    [
        SHEET,
        SHEET.replace(",", "\t").encode("utf-16"),
        ("sep=;\r\n" + SHEET.replace(",", ";").replace(".5", ",5").replace("/", "\\")).encode(
            "utf-8-sig"
        ),
    ],
)
def test_a_sheet_sets_facts_and_settings_of_single_observations(tmp_path, sheet):
    found = plan(tmp_path, sheet)
    assert {name: one.facts for name, one in found.by_id.items()} == {
        "c.ds": {},
        "a.ds": {"source": "B1", "mjd": 59000.5, "exclude": True},
        "b.ds": {},
    }
    sigmas = [found.observations[f"observations/{n}.ds"].settings.clean.flag_sigma for n in "abc"]
    assert sigmas == [6.5, 8, 8]


def test_a_sheet_alone_gives_the_inputs(tmp_path):
    assert list(plan(tmp_path, "file\nx/c.ds", inputs=False).inputs.files) == ["c.ds"]


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("name\na.ds", "no line of column names"),
        ("file\nz.ds", "line 2: 'z.ds' is not among the inputs"),
        ("file\na.ds\nx/a.ds", "line 3: 'x/a.ds' has a row already"),
        ("file,sorce\na.ds,B1", "unknown column 'sorce'"),
        ("file,mjd\na.ds,2020-01-01", "mjd is '2020-01-01'"),
        ("file,clean.gian\na.ds,true", "did you mean 'clean.gain'"),
        ("file,source\na.ds,é".encode("latin-1"), "line 2: the text is not UTF-8"),
    ],
)
def test_mistakes_in_a_sheet_are_named(tmp_path, sheet, cause):
    with pytest.raises(tt.InputError, match=rf"s\.csv.*{cause}"):
        plan(tmp_path, sheet)


@pytest.mark.parametrize(
    ("sources", "matched"),
    [
        (["J0837+0610", "J1111+1111"], ["J0837+0610"]),
        (["B0834+06"], ["B0834+06"]),
        ([""], [""]),
        (["J1111+1111"], []),
        (["", "J1111+1111"], []),
    ],
)
def test_an_ephemeris_goes_only_to_its_own_pulsar(tmp_path, sources, matched):
    (tmp_path / "a.par").write_text("PSRJ J0837+0610\nRAJ 08:37:05\nDECJ 06:10:14")
    facts = {name: [{"distance": 620.0}] for name in sources}
    pulsars = assign_ephemerides(facts, [str(tmp_path / "a.par")], Epochs())
    assert {name: found.distance.value for name, found in pulsars.items()} == dict.fromkeys(
        matched, 620
    )
