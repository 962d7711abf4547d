import json

import numpy as np
import pytest
import xarray
from conftest import thetatheta
from matplotlib.figure import Figure

from thetatheta.stages.editing import Editing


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
