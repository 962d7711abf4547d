"""Run tutorial.md, and renew its figures, its printed results and its notebook.

Each block of Python is followed by a block of text if it prints, and by an image if it draws.
"""

import base64
import re
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import nbformat
from matplotlib import pyplot

DOCS = Path(__file__).resolve().parents[1]
PAGE = DOCS / "tutorial.md"
NOTEBOOK = DOCS / "tutorial.ipynb"
STEP = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<printed>.*?)```\n)?"
    r"(?:\n!\[[^]]*\]\((?P<figure>[^)]*)\)\n)?",
    re.DOTALL,
)


def run(text: str, figures: Path) -> tuple[str, dict[str, Any]]:
    """Run the page, and save its figures below ``figures``.

    Return the page with what it printed this time, and the variables that it made.
    """
    variables: dict[str, Any] = {}
    pyplot.switch_backend("agg")

    def run_step(step: re.Match[str]) -> str:
        with redirect_stdout(StringIO()) as printed, patch.object(pyplot, "show"):
            exec(step["code"], variables)
        assert bool(printed.getvalue()) == (step["printed"] is not None), step["code"]
        assert bool(pyplot.get_fignums()) == (step["figure"] is not None), step["code"]
        if step["figure"]:
            (figures / step["figure"]).parent.mkdir(exist_ok=True)
            pyplot.savefig(figures / step["figure"], dpi=80)
            pyplot.close("all")
        if step["printed"] is None:
            return step[0]
        start, end = step.span("printed")
        return text[step.start() : start] + printed.getvalue() + text[end : step.end()]

    with TemporaryDirectory() as folder, chdir(folder):
        return STEP.sub(run_step, text), variables


def notebook(text: str) -> nbformat.NotebookNode:
    """Return the page as a notebook that has not been run."""
    cells, position = [], 0
    for step in STEP.finditer(text):
        cells.append(_prose_cell(text[position : step.start()]))
        cells.append(nbformat.v4.new_code_cell(step["code"].strip()))
        position = step.end()
    cells.append(_prose_cell(text[position:]))
    for number, cell in enumerate(cells):
        cell["id"] = f"cell-{number}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def _prose_cell(prose: str) -> nbformat.NotebookNode:
    """Return a cell that carries its own images, so that the notebook can be moved."""
    attachments = {}
    for path in re.findall(r"!\[[^]]*\]\(([^)]*)\)", prose):
        name = Path(path).name
        attachments[name] = {"image/png": base64.b64encode((DOCS / path).read_bytes()).decode()}
        prose = prose.replace(f"({path})", f"(attachment:{name})")
    return nbformat.v4.new_markdown_cell(prose.strip(), attachments=attachments)


if __name__ == "__main__":
    renewed, _ = run(PAGE.read_text(encoding="utf-8"), DOCS)
    PAGE.write_text(renewed, encoding="utf-8")
    nbformat.write(notebook(renewed), NOTEBOOK)
