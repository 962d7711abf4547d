"""mypy cannot read the rules, so this checks each one's call against its stage's signature."""

import inspect
import json
import re
from types import SimpleNamespace

from conftest import ROOT
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, ResourceSettings

from thetatheta import stages


def test_each_rule_gives_its_stage_the_arguments_it_takes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    called = dict(re.findall(r"rule (\w+):.*?run_stage\(stages\.(\w+)\.run,", text, re.S))
    files = {path.stem for path in ROOT.glob("src/thetatheta/stages/[a-z]*.py")}
    assert sorted(called.values()) == sorted(files)
    with SnakemakeApi() as api:
        settings = ResourceSettings(cores=1), ConfigSettings()
        workflow = api.workflow(*settings, snakefile=ROOT / "Snakefile")._workflow
        for name, stage in called.items():
            rule = workflow.get_rule(name)
            job = rule.params.job(
                SimpleNamespace(folder="paper/observation" * bool(rule.wildcard_names))
            )
            names = [*json.loads(job)["details"], *rule.input.keys(), *rule.output.keys()]
            assert len(set(names)) == len(names)
            inspect.signature(getattr(stages, stage).run).bind(None, **dict.fromkeys(names))
