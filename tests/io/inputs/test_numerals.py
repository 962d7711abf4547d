import pytest

import thetatheta as tt
from thetatheta.io.inputs.campaigns import read_campaign
from thetatheta.io.inputs.config import read_config
from thetatheta.io.inputs.ephemeris import read_ephemeris
from thetatheta.io.inputs.sheets import read_sheet


@pytest.mark.parametrize(
    "row",
    [
        '58240.5,"1,369",0.25',
        '"58,240.5",1369,.25',
        "58240,5;1369;0,25",
        "58.240,5;1.369;0,25",
        "58 240,5;1\u00a0369;2,5e-1",
        "58'240.5;1'369;0.25",
    ],
)
def test_a_number_is_read_in_the_style_of_its_table(tmp_path, row):
    (tmp_path / "a.csv").write_text((";" if ";" in row else ",").join(["mjd", "b", "c\n"]) + row)
    ((_, cells),) = read_sheet(tmp_path / "a.csv", "mjd")
    assert list(map(float, cells.values())) == [58240.5, 1369, 0.25]


def test_a_comma_that_could_mean_either_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("mjd;b\n58240;1,369")
    with pytest.raises(tt.InputError, match=r"a\.csv, line 2: '1,369' could"):
        read_sheet(tmp_path / "a.csv", "mjd")


def test_a_section_given_twice_is_refused(tmp_path):
    (tmp_path / "a.yaml").write_text("read: {time_unit: min}\nclean: {}\nread: {axes: null}")
    with pytest.raises(tt.InputError, match="line 3, 'read' appears twice"):
        read_config(tmp_path / "a.yaml")


def test_a_row_of_unknown_status_is_not_dropped_in_silence(tmp_path):
    (tmp_path / "p.par").write_text("RAJ 04:37:15\nDECJ -47:15:09\n")
    rows = [f"{58000 + i},5,0.1,{status}" for i, status in enumerate(["OK", "no_arc", "good"])]
    (tmp_path / "t.csv").write_text(
        "\n".join(["mjd,scaled_velocity,scaled_velocity_err,status", *rows])
    )
    campaign = read_campaign(tmp_path / "t.csv", read_ephemeris(tmp_path / "p.par"))
    notes = campaign.notes
    assert list(campaign.arcs.mjd) == [58000] and len(notes) == 1 and "'good' in row 3" in notes[0]
