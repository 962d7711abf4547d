import ast

import pytest
from conftest import ROOT

PACKAGE = ROOT / "src/thetatheta"
SCIENCE = {"spectra", "diagram", "curvature", "epochs", "simulate"}
ALLOWED = {
    "core": set(),
    **dict.fromkeys(SCIENCE, SCIENCE),
    "io": set(),
    "plots": SCIENCE,
    "paper": SCIENCE | {"io", "plots"},
    "stages": SCIENCE | {"io", "plots", "paper"},
}
KEPT_FROM_SCIENCE = {"matplotlib", "zarr", "h5py", "snakemake", "pathlib"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", sorted(ALLOWED))
def test_imports_point_one_way(layer):
    found = [parts for path in (PACKAGE / layer).rglob("*.py") for parts in imports(path)]
    used = {parts[1] for parts in found if parts[0] == "thetatheta"}
    assert used <= ALLOWED[layer] | {layer, "core", "_version"}
    if layer in SCIENCE | {"core"}:
        assert not {parts[0] for parts in found} & KEPT_FROM_SCIENCE
