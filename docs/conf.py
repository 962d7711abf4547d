"""Sphinx's settings. `python3 start.py docs` builds the manual from the top of the checkout.

The README is its first page, and the README's table of pages is its table of contents.
"""

import re
import shutil
from pathlib import Path

from docutils import nodes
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
# In most fonts without serifs, the frequency ν cannot be told from a v.
html_theme_options = {
    "light_css_variables": {"font-stack": 'Cambria, "DejaVu Serif", "Times New Roman", serif'}
}

SUBSCRIPTED = re.compile(
    r"(?:(?<=\b\w)|(?<=ν))_(D|d|eff|Earth|pulsar|screen|edge|axis)(?![A-Za-z_])"
)


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """List for the sidebar the pages that the README's table links to."""
    if name == root_doc:
        pages = re.findall(r"^\| \[[^]]+\]\(([^)]+)\.md\)", source[0], re.MULTILINE)
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "```"])


def lower_subscripts(app: Sphinx, page: nodes.document) -> None:
    """Set the D of f_D, and the like, as a subscript. The Markdown stays plain to read."""
    for text in list(page.findall(nodes.Text)):
        pieces = SUBSCRIPTED.split(text.astext())
        if len(pieces) > 1 and isinstance(text.parent, nodes.paragraph | nodes.strong):
            # The pieces are plain text and subscripts in turn.
            parts = [
                nodes.subscript(text=piece) if index % 2 else nodes.Text(piece)
                for index, piece in enumerate(pieces)
            ]
            text.parent.replace(text, parts)


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Give the first page the name that browsers look for."""
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    """Have Sphinx call the functions above."""
    app.connect("source-read", add_contents)
    app.connect("doctree-read", lower_subscripts)
    app.connect("build-finished", add_index)
