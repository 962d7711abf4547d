"""Programs written against a release keep working: its surface may grow, and nothing else."""

import json

import numpy as np
import pytest
from astropy.table import QTable
from surface import RUNS, surface

from thetatheta.core.settings import Settings
from thetatheta.stages import sources, table

RELEASES = {
    number: json.loads((run.parent / f"surface{number}.json").read_text())
    for number, run in RUNS.items()
}
# A default may gain a successor that gives the same results for what the release could read.
SUCCESSORS = {"epochs.model = '1d'": "epochs.model = 'auto'"}
SIGNATURES = [(number, name) for number in RELEASES for name in RELEASES[number]["signatures"]]


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("part", ["attributes", "flags", "settings", "json"])
def test_nothing_is_gone_or_changed(today, part, release):
    released = [SUCCESSORS.get(entry, entry) for entry in RELEASES[release][part]]
    assert released and set(released) - set(today[part]) == set()


@pytest.mark.parametrize(("release", "name"), SIGNATURES)
def test_old_calls_mean_the_same(today, release, name):
    old, new = RELEASES[release]["signatures"][name], today["signatures"][name]
    # Every old call gives what was required, so a new default for that changes none of them.
    required = {each[0] for each in old if each[2] is None}
    new = [[*each[:2], None] if each[0] in required else each for each in new]
    positional = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(positional)] == positional
    assert [each for each in old if each not in new] == []
    assert [each for each in new if each not in old and each[2] is None] == []


@pytest.mark.parametrize("release", RELEASES)
def test_tables_keep_their_columns_in_order_and_with_their_units(tmp_path, release):
    run = RUNS[release]
    tables = tmp_path / "curvatures.ecsv", tmp_path / "arcs.ecsv"
    table.run(Settings(), *tables, sorted(run.glob("observations/*/curvature.json")), excluded=[])
    sources.run(Settings(), *tables, tmp_path / "sources", par=[], facts={})
    for name in ["curvatures", "arcs", "sources/demo/series", "sources/demo/daily"]:
        old, new = (QTable.read(folder / f"{name}.ecsv") for folder in (run, tmp_path))
        assert [column for column in new.colnames if column in old.colnames] == old.colnames
        for column in old.colnames:
            assert getattr(new[column], "unit", None) == getattr(old[column], "unit", None)
            assert np.asarray(new[column]).dtype.kind == np.asarray(old[column]).dtype.kind
