import json

import numpy as np
import pytest
import xarray
from conftest import arc_observation, thetatheta
from matplotlib.figure import Figure

from thetatheta.core.settings import ScreenSettings
from thetatheta.editor.session import Editing
from thetatheta.io.writers import write_npz
from thetatheta.paper.experiment import with_papers_geometry


@pytest.mark.slow
def test_the_small_paper(tmp_path):
    result = thetatheta("paper", "--small", "--out", "out", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    folder = tmp_path / "out/paper"
    page = (folder / "index.html").read_text()
    assert "Simulated data" in page
    for name in (
        f"figure{number:02d}.{kind}" for number in range(1, 15) for kind in ("png", "pdf")
    ):
        assert name in page and (folder / name).stat().st_size > 5000
    assert "Beyond the paper" in page and (folder / "holography.png").stat().st_size > 5000

    numbers = json.loads((folder / "numbers.json").read_text())
    assert numbers["eta"] == pytest.approx(0.513, rel=0.01)
    assert numbers["eta_from_shear"] == pytest.approx(0.513, rel=0.01)
    assert numbers["feature_residual_ratio"] < 0.85
    assert numbers["feature_free_residual_ratio"] < numbers["feature_residual_ratio"]
    misses = np.linalg.norm(
        np.subtract(numbers["feature_places"], numbers["feature_true_place"]), axis=1
    )
    assert misses.min() < 0.5
    editing = Editing(folder / "observation", Figure())
    assert editing.table == folder / "lines/observation.ecsv"
    screen = xarray.open_zarr(folder / "observation/screen.zarr")
    assert (screen.sky_along.dims, screen.sky_along.units) == (("solution", "theta"), "mas")


@pytest.mark.slow
def test_any_arc_gives_every_figure_and_none_of_the_papers_geometry(tmp_path):
    write_npz(arc_observation(), tmp_path / "thin.npz")
    # No line stands out above such a threshold, so the slope method must give way.
    (tmp_path / "my.yaml").write_text("curvature: {slope_threshold: 1.0e+9}")
    result = thetatheta("paper", "--data", "thin.npz", "--config", "my.yaml", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    folder = tmp_path / "results/paper"
    assert len([path for path in folder.glob("figure*.png") if path.stat().st_size > 5000]) == 14
    numbers = json.loads((folder / "numbers.json").read_text())
    assert numbers["eta"] == pytest.approx(0.02, rel=0.02) and numbers["method"] != "slope"
    assert not {"effective_distance", "papers_eta", "feature_delay"} & set(numbers)
    assert "slope method finds no lines" in result.stdout
    page = (folder / "index.html").read_text()
    assert "slope method finds no lines" in page and "1 ms" not in page


@pytest.mark.parametrize(
    ("source", "mjd", "frequency", "expected"),
    [
        ("B0834+06", None, 338.5, True),
        (None, 53686.4, 326.5, True),
        ("B0834+06", 53363.3, 321.0, False),
        ("B1133+16", None, 327.0, False),
        ("B0834+06", None, 430.0, False),
    ],
)
def test_only_the_papers_own_data_get_its_velocity(source, mjd, frequency, expected):
    record = {"source": source, "mjd": mjd, "reference_frequency": frequency}
    assert (with_papers_geometry(ScreenSettings(), record).effective_velocity == 305) == expected
    assert (
        with_papers_geometry(ScreenSettings(effective_velocity=20), record).effective_velocity == 20
    )
