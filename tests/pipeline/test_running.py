"""`run` is the pipeline from Python, and gives back what the functions give."""

import numpy as np
import pytest

import thetatheta as tt


@pytest.mark.slow
def test_a_run_gives_back_what_the_functions_return(tmp_path, capsys):
    dyn = tt.simulate_observation(shape=(48, 96), seed=2)
    tt.write(dyn, tmp_path / "data/a.npz")
    (tmp_path / "data/empty.dynspec").touch()
    (config := tmp_path / "a.yaml").write_text("storage: light\ndiagram: {pixels: 9, theta_max: 3}")
    files = (tmp_path / "data").glob("*")
    given = {"config": config, "cores": 1, "diagram": {"pixels": 21}}
    with pytest.raises(tt.InputError, match=r"1 of 2 failed, first .*empty\.dynspec"):
        tt.run(files, tmp_path / "out", strict=True, **given)
    results = tt.run(tmp_path / "data", tmp_path / "out", **given)
    assert "1 with a curvature, 0 with no arc, 1 failed" in capsys.readouterr().out

    one, cleaned = results["a.npz"], tt.clean(dyn)
    np.testing.assert_allclose(one.dynamic.flux, cleaned.flux, rtol=1e-5)
    spec = tt.secondary_spectrum(cleaned, window="tukey")
    np.testing.assert_allclose(one.secondary.values, spec.values, atol=1e-4 * spec.values.std())
    assert abs(one.curvature.eta - dyn.truth.eta) < 4 * one.curvature.eta_err
    assert str(one.scintles) == str(tt.measure_scintles(cleaned)) and one.delay.measured
    assert one.diagram.theta.size == 21 and one.diagram.theta[-1].value == 3
    np.testing.assert_allclose(one.image.amplitude, tt.fit_amplitudes(one.diagram).amplitude)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "no inputs"),
        ({"inputs": []}, "no inputs"),
        ({"inputs": "absent"}, "absent"),
        ({"inputs": [tt.simulate_observation(shape=(8, 8))]}, "with `write` first"),
        ({"inputs": ".", "cores": 0}, "cores must be"),
        ({"inputs": ".", "eta_max": 1}, "did you mean 'curvature.eta_max'"),
    ],
)
def test_a_bad_call_is_refused_before_any_work(given, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(tt.InputError, match=message):
        tt.run(**given)
    assert list(tmp_path.iterdir()) == []
