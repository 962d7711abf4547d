"""How results print and draw themselves.

Drawing belongs to `thetatheta.plots`, which lies above this layer. So this module only holds a slot
for the function that draws, and the package fills that slot when it is imported.
"""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

# Each fact is a label and its value in words.
Facts = list[tuple[str, str]]

# This keeps a notebook from typesetting what lies between two dollar signs in a user's text.
_NO_MATHS = 'class="tex2jax_ignore mathjax_ignore"'

_drawer: Callable[..., Any]


def draw_with(drawer: Callable[..., Any]) -> None:
    """Set the function that the ``plot`` method of every result calls."""
    global _drawer
    _drawer = drawer


def draw(result: object, ax: Any, style: dict[str, Any], **options: Any) -> Any:
    """Draw a result on matplotlib axes, or on new ones if ``ax`` is None, and return them.

    ``style`` is the user's keywords, and ``options`` are what this kind of result needs.
    """
    return _drawer(result, ax, style, **options)


class Printable:
    """Prints as one line at a prompt, and as a small table with ``print`` or in a notebook."""

    def _headline(self) -> str:
        """Return what matters most, in one line."""
        raise NotImplementedError

    def _facts(self) -> Facts:
        """Return the further facts. Those with an empty value are not shown."""
        return []

    def __repr__(self) -> str:
        return f"<{self._title()}>"

    def __str__(self) -> str:
        rows = self._shown_facts()
        width = max((len(label) for label, _ in rows), default=0)
        return "\n".join([self._title(), *(f"  {label:{width}}  {text}" for label, text in rows)])

    def _repr_html_(self) -> str:
        return html_table([[self._title()], *self._shown_facts()])

    def _title(self) -> str:
        title = f"{type(self).__name__} {self._headline()}"
        if getattr(self, "simulated", False):
            title += ", simulated"
        return one_line(title)

    def _shown_facts(self) -> Facts:
        return [(one_line(label), one_line(text)) for label, text in self._facts() if text]


def html_table(rows: Sequence[Iterable[str]]) -> str:
    """Return rows of text as a table. The first has the headings, or one for the whole table."""
    span = ' colspan="2"' if len(list(rows[0])) == 1 else ""
    lines = []
    for index, row in enumerate(rows):
        tag, extra = ("th", span) if index == 0 else ("td", "")
        cells = (f'<{tag}{extra} style="text-align: left">{escape(text)}</{tag}>' for text in row)
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return f"<table {_NO_MATHS}>{''.join(lines)}</table>"


def html_paragraph(text: str) -> str:
    """Return text as a paragraph."""
    return f"<p {_NO_MATHS}>{escape(text)}</p>"


def with_origin(name: str, simulated: bool) -> str:
    """Return a file's name, with a remark if its data are simulated."""
    return f"{name} (simulated)" if simulated else name


def counted(number: int, thing: str) -> str:
    """Return "1 thing" or "2 things"."""
    return f"1 {thing}" if number == 1 else f"{number} {thing}s"


def one_line(text: str) -> str:
    """Escape what would break a table's row or a terminal: control codes and undecodable bytes."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
