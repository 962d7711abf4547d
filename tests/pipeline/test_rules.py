"""mypy cannot follow a job from the table of stages to its function, so this does."""

import inspect
import json
from contextlib import nullcontext
from importlib import import_module

import pytest
from conftest import ROOT
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, ResourceSettings

from thetatheta.core.errors import InputError
from thetatheta.core.settings import Settings
from thetatheta.pipeline.cluster_paths import refuse_unsafe_paths
from thetatheta.pipeline.planning import Plan
from thetatheta.pipeline.stage_table import BY_NAME

SHARED = ["demo", "table", "sources", "page", "standin", "paper"]


@pytest.mark.parametrize("folder", ["observations/epoch000.dynspec", "paper/observation"])
def test_each_job_gives_its_stage_the_arguments_it_takes(tmp_path, folder):
    plan = Plan(Settings(out=str(tmp_path)))
    jobs = [*map(plan.job, SHARED), *(plan.job(name, folder) for name in BY_NAME)]
    files = [path.stem for path in ROOT.glob("src/thetatheta/stages/[a-z]*.py")]
    assert sorted(job.stage for job in jobs) == sorted(files)
    for job in jobs:
        run = import_module(f"thetatheta.stages.{job.stage}").run
        inspect.signature(run).bind(None, **json.loads(job.text)["arguments"])


def test_the_rules_keep_their_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with SnakemakeApi() as api:
        settings = ResourceSettings(cores=1), ConfigSettings()
        rules = api.workflow(*settings, snakefile=ROOT / "Snakefile")._workflow.rules
        released = "dynamic secondary curvature diagram lines screen overview wavefield batch all"
        assert {*released.split(), *SHARED} <= {rule.name for rule in rules}


@pytest.mark.parametrize(
    ("path", "as_script", "is_safe"),
    [
        ("/a b/é", False, True),
        ("/$(a)", True, True),
        ("/$(a)", False, False),
        ("/it's", True, False),
        ("/a\nb", True, False),
    ],
)
def test_a_path_that_a_clusters_shell_would_act_on_is_refused(path, as_script, is_safe):
    with nullcontext() if is_safe else pytest.raises(InputError, match="as text"):
        refuse_unsafe_paths([path], as_script)
