"""Sphinx's settings. `python3 start.py docs` builds the manual from the top of the checkout.

The README is its first page, and the README's table of pages is its table of contents.
"""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from thetatheta import __version__

project = "thetatheta"
release = __version__
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "config/README.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]

myst_heading_anchors = 3
# A name in single backticks links to its entry in the reference, if it has one.
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"thetatheta {release}"
html_show_copyright = False
html_copy_source = False


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """List for the sidebar the pages that the README's table links to."""
    if name == root_doc:
        pages = re.findall(r"^\| \[[^]]+\]\(([^)]+)\.md\)", source[0], re.MULTILINE)
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "```"])


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Give the first page the name that browsers look for."""
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    """Have Sphinx call the two functions above."""
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
