import re

import pytest
from conftest import ROOT

import thetatheta as tt
from thetatheta.core.settings import Demo, Settings
from thetatheta.stages import demo

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    demo.run(
        Settings(demo=Demo(observations=1)),
        tmp_path / "results/simulated/truth.ecsv",
        tmp_path / "a.par",
    )
    for page in (ROOT / "README.md", ROOT / "docs/python.md"):
        names = {}
        for example in re.findall(r"```python\n(.*?)```", page.read_text(), re.S):
            exec(example, names)
        assert names["fit"].detected


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs/python.md").read_text()
    for name in set(tt.__all__) - {"__version__"}:
        assert getattr(tt, name).__doc__ and f"| `{name}" in page
