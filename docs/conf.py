"""Sphinx's settings. `python3 start.py docs` builds the manual from the top of the checkout.

The README is its first page, and the README's table of pages is its table of contents.
"""

import re
import shutil
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

from thetatheta import __all__, __version__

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

SYMBOL = re.compile(
    r"(?P<accented>\w)\u0303(?P<index>[₁₂²]*)"
    r"|(?<=[a-zA-Zην])_(?P<lowered>D|d|eff|Earth|pulsar|screen|edge|axis)(?![A-Za-z_])"
    r"|(?<=[\w)])\^(?P<raised>−?\w+|⅓)"
)
# In most fonts a combining tilde disappears into the top of a θ.
TILDE = (
    '<span style="white-space: nowrap">'
    '<math><mover><mi mathvariant="normal">{accented}</mi><mo>~</mo></mover></math>{index}</span>'
)
# How the highlighter writes tt.NAME.
HIGHLIGHTED_NAME = re.compile(
    r'(?<=<span class="n">tt</span><span class="o">\.</span>)<span class="n">(\w+)</span>'
)


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """List for the sidebar the pages that the README's table links to."""
    if name == root_doc:
        pages = re.findall(r"^\| \[[^]]+\]\(([^)]+)\.md\)", source[0], re.MULTILINE)
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "```"])


def set_symbols(app: Sphinx, page: nodes.document) -> None:
    """Set subscripts, powers and tildes as in print. The Markdown stays plain to read."""
    for text in list(page.findall(nodes.Text)):
        if not isinstance(text.parent, nodes.paragraph | nodes.strong | nodes.emphasis):
            continue
        parts, done = [], 0
        for match in SYMBOL.finditer(text):
            parts += [nodes.Text(text[done : match.start()]), symbol_of(match)]
            done = match.end()
        if parts:
            text.parent.replace(text, [*parts, nodes.Text(text[done:])])


def symbol_of(match: re.Match[str]) -> nodes.Node:
    if match["accented"]:
        return nodes.raw(text=TILDE.format(**match.groupdict()), format="html")
    if match["lowered"]:
        return nodes.subscript(text=match["lowered"])
    return nodes.superscript(text=match["raised"])


def link_names_in_text(app: Sphinx, page: nodes.document) -> None:
    """Link each public name between backticks to its entry in the reference."""
    for code in list(page.findall(nodes.literal)):
        name = code.astext().removeprefix("tt.").partition("(")[0]
        # The other names are ordinary words too, as `clean` is a section of the settings.
        is_named = code.astext().startswith("tt.") or "_" in name or name[:1].isupper()
        if (
            is_named
            and name in __all__
            and not isinstance(code.parent, nodes.reference | pending_xref)
        ):
            target = {"refdomain": "py", "reftype": "obj", "reftarget": f"thetatheta.{name}"}
            code.replace_self(pending_xref("", code.deepcopy(), **target))


def link_names_in_code(app: Sphinx, name: str, template: str, context: dict, page: object) -> None:
    """Do the same for tt.NAME in the examples."""

    def linked(match: re.Match[str]) -> str:
        if match[1] not in __all__:
            return match[0]
        reference = context["pathto"]("docs/reference")
        return f'<a href="{reference}#thetatheta.{match[1]}">{match[0]}</a>'

    if "body" in context and name != "docs/reference":
        context["body"] = HIGHLIGHTED_NAME.sub(linked, context["body"])


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Give the first page the name that browsers look for."""
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    """Have Sphinx call the functions above."""
    app.connect("source-read", add_contents)
    app.connect("doctree-read", set_symbols)
    app.connect("doctree-read", link_names_in_text)
    app.connect("html-page-context", link_names_in_code)
    app.connect("build-finished", add_index)
