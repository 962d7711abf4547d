import pytest

import thetatheta as tt
from thetatheta.io.inputs.sheets import read_columns

ROWS = [{"mjd": "56310.5", "eta": "7397"}, {"mjd": "56380", "eta": "nan"}]


@pytest.mark.parametrize(
    "text",
    [
        "# mjd eta\n56310.5 7397\n56380 nan\n",
        "#MJD  eta\r\n  56310.5 \t 7397\r\n\r\n56380   nan",
        "# the mjd is the middle\n# of mjd\n# mjd eta\n# days s3\n56310.5 7397\n56380 nan",
        "mjd eta\n56310,5 7397\n56380 nan\n",
    ],
)
def test_blanks_may_part_the_columns(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    assert [row for _, row in read_columns(tmp_path / "a.txt", "mjd")] == ROWS


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("56310.5 7397 20\n", "such as '# mjd betaeta betaetaerr'"),
        ("# mjd eta eta_err\n56310 7 1\n56380 2\n", "line 3: expected 3 cells"),
    ],
)
def test_a_table_that_cannot_be_read_is_told_what_to_add(tmp_path, text, advice):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(tt.InputError, match=advice):
        read_columns(tmp_path / "a.txt", "mjd")
