import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable

import thetatheta as tt
from thetatheta.io.inputs.campaigns import read_campaign


def read_velocities(path, pulsar):
    arcs = read_campaign(path, pulsar).arcs
    return arcs.mjd, arcs.velocity, arcs.error


def test_tables_of_curvatures_and_of_velocities_agree(pulsar, tmp_path):
    columns = {"mjd": [6e4, 6e4], "eta": [0.02, 5] * u.s**3, "eta_err": [400, 1] * u.s**2 * u.us}
    QTable(columns | {"frequency": [1.4, 1] * u.GHz, "source": ["demo", "other"]}).write(
        tmp_path / "a.ecsv"
    )
    (tmp_path / "a.csv").write_text(
        "My table\nMJD;scaled_velocity;scaled_velocity_err\n60000;10,863;0,10863\n60001;;\n"
    )
    first, second = (read_velocities(tmp_path / name, pulsar) for name in ("a.ecsv", "a.csv"))
    np.testing.assert_allclose(first, second, rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mjd,eta\n6e4,1", "expected the column mjd, with"),
        ("mjd,scaled_velocity,scaled_velocity_err\n6e4,1,0", "row 1"),
        ("mjd,scaled_velocity,scaled_velocity_err\n6e4,1,1\n#REF!,1,1", "column mjd"),
        ("mjd,scaled_velocity,scaled_velocity_err\n6e4,fast,1", "column scaled_velocity"),
        (
            "mjd,scaled_velocity,scaled_velocity_err,source\n6e4,1,1,J2222+2222",
            "not the ephemeris's",
        ),
    ],
)
def test_bad_tables_are_explained(pulsar, tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(tt.InputError, match=rf"a\.csv: .*{cause}"):
        read_velocities(tmp_path / "a.csv", pulsar)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("betaeta,betaetaerr", "100,2"),
        ("eta,etaerr", "0.0152955,0.00030591"),
        ("betaeta_left,betaetaerr_left,betaeta_right,betaetaerr_right", "82.645,2.1,123.457,3.9"),
        ("betaeta,betaetaerr,betaeta_left,betaetaerr_left", "None,None,100,2"),
    ],
)
def test_scintools_forms_give_the_same_velocity(pulsar, tmp_path, names, cells):
    text = f"name,mjd,freq,bw,tobs,dt,df,{names}\na,60000,1400,200,8640,10,1,{cells}\n"
    (tmp_path / "a.dat").write_text(text)
    mjd, velocity, error = read_velocities(tmp_path / "a.dat", pulsar)
    assert mjd == pytest.approx([60000.05], abs=1e-9)
    assert velocity == pytest.approx([np.sqrt(3.0857e16 / 2e6 / 100) / 1000], rel=1e-4)
    assert error / velocity == pytest.approx([0.01], rel=0.02)


@pytest.mark.parametrize(("cells", "unit"), [("120,6", "seconds"), ("2,0.1", "minutes")])
def test_timescales_are_read_in_either_unit(pulsar, tmp_path, cells, unit):
    (tmp_path / "a.dat").write_text(f"mjd,freq,tau,tauerr,dnu,dnuerr\n6e4,1400,{cells},1,0.1\n")
    campaign = read_campaign(tmp_path / "a.dat", pulsar)
    # Cordes & Rickett's 2.78e4 km/s, for D_eff in kpc.
    expected = 2.78e4 * np.sqrt(2 / 1000) / (1.4 * 120)
    assert campaign.scintles.velocity == pytest.approx([expected], rel=0.005)
    assert unit in campaign.notes[0]
