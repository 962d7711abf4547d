"""What is due after each mishap. The jobs run in a worker, without Snakemake."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from conftest import ROOT
from projects import small

from thetatheta.core.settings import Curvature, Limits, Secondary, Settings
from thetatheta.io.products.records import read_record
from thetatheta.io.writers import write_npz
from thetatheta.pipeline import jobs
from thetatheta.pipeline.code import Code
from thetatheta.pipeline.planning import Plan
from thetatheta.pipeline.progress import Progress
from thetatheta.pipeline.workers import run_job

FOLDER = "observations/a"
CHAIN = ["dynamic", "secondary", "curvature", "diagram", "screen", "overview"]


def settings_in(root, **changes):
    return Settings([str(root / "a")], out=str(root), curvature=Curvature("arc"), **changes)


def due(root, **changes):
    (plan := Plan(settings_in(root, **changes))).remember()
    return [stage.name for stage in Progress(plan).due(FOLDER)]


def run(plan, rules):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(plan.out)
        for rule in rules:
            run_job(plan.job(rule, FOLDER * (rule in CHAIN)).text)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    root = tmp_path_factory.mktemp("finished")
    write_npz(small(0.02), root / "a.npz")
    (root / "a.npz").rename(root / "a")
    run(Plan(settings_in(root)), [*CHAIN, "table", "sources"])
    return root


@pytest.fixture
def root(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def test_every_lost_or_cut_file_of_a_product_is_noticed(root):
    assert due(root) == []
    files = [file for file in (root / FOLDER).rglob("*") if file.is_file()]
    for file in (file for file in files if file.suffix != ".log"):
        name = file.relative_to(root / FOLDER).parts[0].partition(".")[0]
        left, content = (
            CHAIN[CHAIN.index({"thumbnail": "overview", "fit": "overview"}.get(name, name)) :],
            file.read_bytes(),
        )
        file.unlink()
        assert due(root) == left
        file.write_bytes(content[:-1])
        assert due(root) == left
        file.write_bytes(content)


def test_a_store_that_is_deleted_whole_stays_away_until_it_is_needed(root):
    shutil.rmtree(root / FOLDER / "secondary.zarr")
    assert due(root) == []
    (root / FOLDER / "overview.png").unlink()
    assert due(root) == CHAIN[1:]


def test_a_store_of_an_abandoned_setting_is_made_again(root):
    run(Plan(settings_in(root, secondary=Secondary(window="hann"))), ["secondary"])
    assert due(root) == CHAIN[1:]


@pytest.mark.parametrize(
    ("edited", "stages", "shared"),
    [
        ("io/readers/psrfits.py", CHAIN, ["table", "sources"]),
        ("curvature/likelihood/shape.py", CHAIN[2:], ["table", "sources"]),
        ("plots/templates/base.html", ["overview"], []),
        ("epochs/sampling.py", [], ["sources"]),
        ("plots/templates/gallery.css", [], []),
    ],
)
def test_an_edit_runs_again_only_what_can_reach_it(root, monkeypatch, edited, stages, shared):
    before = {rule: Plan(settings_in(root)).job(rule).key for rule in ("table", "sources", "page")}
    package = shutil.copytree(ROOT / "src/thetatheta", root.parent / "package")
    with (package / edited).open("a") as file:
        file.write("\n")
    changed = Code(package)
    monkeypatch.setattr(jobs, "running_code", lambda: changed)
    assert due(root) == stages
    plan = Plan(settings_in(root))
    assert [rule for rule in before if plan.job(rule).key != before[rule]] == [*shared, "page"]


def test_light_storage_keeps_within_50_files(root):
    assert due(root, storage="light") == CHAIN[3:]
    run(Plan(settings_in(root, storage="light")), CHAIN[3:])
    assert 1 + len(list((root / FOLDER).rglob("*"))) <= 50


@pytest.mark.parametrize("outage", [lambda file: None, lambda file: file.touch()])
def test_an_input_that_is_away_while_its_job_runs_is_tried_again(root, outage):
    (plan := Plan(settings_in(root))).remember()
    (root / "a").rename(root / "away")
    outage(root / "a")
    run(plan, [*CHAIN, "table"])
    assert "failure" in read_record(root / FOLDER / "curvature.json")
    assert Plan(settings_in(root), follower=True).job("table").key == plan.job("table").key

    (root / "away").replace(root / "a")
    assert due(root) == CHAIN
    plan = Plan(settings_in(root))
    assert not Progress(plan).is_current(plan.job("table"))
    run(plan, CHAIN)
    assert due(root) == [] and read_record(root / FOLDER / "curvature.json")["eta"] > 0


def test_a_fault_of_the_content_is_remembered(root):
    (root / "a").write_bytes((root / "a").read_bytes()[:1000])
    run(Plan(settings_in(root)), CHAIN)
    assert due(root) == [] and "failure" in read_record(root / FOLDER / "curvature.json")


def test_a_change_of_the_file_that_holds_a_linked_flux_is_noticed(tmp_path):
    def key_with(value):
        with h5py.File(tmp_path / "holder.h5", "w") as file:
            file["values"] = np.full((8, 8), value)
        (plan := Plan(settings_in(tmp_path))).remember()
        return plan.job("dynamic", FOLDER).key

    with h5py.File(tmp_path / "a", "w") as file:
        file["flux"] = h5py.ExternalLink("holder.h5", "values")
    assert key_with(1.0) != key_with(2.0)


def test_the_limit_on_memory_goes_by_samples_and_not_by_bytes(tmp_path):
    dyn = small(0.02)
    with h5py.File(tmp_path / "a", "w") as file:
        file.create_dataset("flux", data=np.tile(dyn.flux > 1, 16).astype("u1"), compression=9)
        file["time"], file["frequency"] = dyn.time.value, 1300 + np.arange(16 * 96) / 10
        file["time"].attrs["units"], file["frequency"].attrs["units"] = "s", "MHz"
    settings = settings_in(tmp_path, limits=Limits(1))
    assert (tmp_path / "a").stat().st_size < settings.limits.samples < 16 * dyn.flux.size
    plan, roomy = Plan(settings), Plan(replace(settings, limits=Limits()))
    assert plan.job("dynamic", FOLDER).key != roomy.job("dynamic", FOLDER).key
    run(plan, ["dynamic"])
    assert "sub-bands" in read_record(tmp_path / FOLDER / "dynamic.zarr")["notes"]


def test_aggregating_again_keeps_users_files_and_drops_only_its_own(root):
    (old,) = (folder for folder in (root / "sources").iterdir() if folder.is_dir())
    shutil.copytree(old, root / "sources/my copy")
    (old / "notes.txt").write_text("mine")
    (root / "sources/plot.py").write_text("mine")
    theirs = [old / "notes.txt", root / "sources/plot.py", *root.glob("sources/my copy/*")]
    (root / "sheet.csv").write_text("file,source\na,B0834+06")
    run(plan := Plan(settings_in(root, samples=str(root / "sheet.csv"))), [*CHAIN[:3], "table"])
    run(plan, ["sources"])
    assert all(file.exists() for file in theirs) and list(old.iterdir()) == [old / "notes.txt"]
    assert len(list(root.glob("sources/*0834*/series.ecsv"))) == 1
