import ast
import subprocess
import sys

import pytest
from conftest import ROOT

PACKAGE = ROOT / "src/thetatheta"
# Each may import only from those after it.
OUTER = ["commands", "pipeline", "stages", "paper", "editor", "plots", "io"]
SCIENCE = [
    "epochs",
    "stations",
    "delay",
    "holography",
    "curvature",
    "wavefield",
    "screen",
    "diagram",
    "spectra",
    "simulate",
    "core",
]
LAYERS = OUTER + SCIENCE
KEPT_FROM_SCIENCE = {"matplotlib", "zarr", "h5py", "snakemake", "pathlib"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_every_folder_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    found = [parts for path in (PACKAGE / layer).rglob("*.py") for parts in imports(path)]
    used = {parts[1] for parts in found if parts[0] == "thetatheta"}
    assert used <= {*LAYERS[LAYERS.index(layer) :], "_version"}
    if layer in SCIENCE:
        assert not {parts[0] for parts in found} & KEPT_FROM_SCIENCE


def test_planning_loads_no_numerical_library(tmp_path):
    (tmp_path / "a.dynspec").touch()
    program = f"""
import sys
import thetatheta.cli, thetatheta.stages, thetatheta.pipeline.binding
from thetatheta.core.settings import Settings
from thetatheta.pipeline.planning import Plan
Plan(Settings([{str(tmp_path)!r}]))
print(*{{"numpy", "astropy", "dask", "zarr", "matplotlib", "threadpoolctl"}} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""
