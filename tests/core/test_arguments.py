import inspect
import pickle

import numpy as np
import pytest
from astropy.table import Table

import thetatheta as tt
from thetatheta.io.inputs.config import parse_settings

ECSV = "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: mjd, datatype: float64}\n"
FUNCTIONS = [name for name in tt.__all__ if inspect.isfunction(getattr(tt, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_refuses_a_first_argument_of_the_wrong_kind(name):
    function = getattr(tt, name)
    parameters = inspect.signature(function).parameters.values()
    needed = sum(p.default is p.empty and p.kind is not p.VAR_KEYWORD for p in parameters)
    wrong = tt.Geometry.__new__(tt.Geometry)
    with pytest.raises(tt.InputError):
        function(*[wrong] * max(needed, 1))
    # A pool of processes sends a function by its name.
    assert pickle.dumps(function)


def test_the_refusal_says_what_to_give():
    with pytest.raises(tt.InputError, match="clean: dyn must be a DynamicSpectrum from `read`"):
        tt.clean(np.ones((8, 8)))


def test_numpys_numbers_and_arrays_are_settings_like_any_other():
    given = {
        "clean": {
            "flag_sigma": np.float32(6),
            "mask_times": np.array([[0, 5.5]]),
            "gain": np.True_,
        },
        "prepare": {"subbands": np.int64(2), "average_time": np.float64(4)},
        "epochs": {"priors": {"inclination": np.array([70, 2])}},
    }
    plain = {
        "clean": {"flag_sigma": 6.0, "mask_times": [[0, 5.5]], "gain": True},
        "prepare": {"subbands": 2, "average_time": 4},
        "epochs": {"priors": {"inclination": [70, 2]}},
    }
    assert repr(parse_settings(given)) == repr(parse_settings(plain))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("mjd,scaled_velocity,scaled_velocity_err\n", "has no rows"),
        (Table(names=["mjd", "eta"]), "has no rows"),
        ("mjd,scaled_velocity,scaled_velocity_err\n59000,5,1\n59001,soon,1\n", "row 2: .*'soon'"),
        (ECSV + "mjd\n59000\nsoon\n", "line 7: .*'soon'"),
        (Table({"mjd": ["59000", "59001", "x"]}), "row 3: column mjd"),
    ],
)
def test_an_empty_table_and_a_bad_cell_are_named(tmp_path, table, cause):
    (tmp_path / "a.par").write_text("RAJ 05:00\nDECJ 10:00")
    if isinstance(table, str):
        (tmp_path / "a.csv").write_text(table)
        table = tmp_path / "a.csv"
    with pytest.raises(tt.InputError, match=cause):
        tt.fit_screen(table, tmp_path / "a.par")
