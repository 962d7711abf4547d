"""``thetatheta lines edit``: open one observation's lines, and keep what the user makes of them."""

from pathlib import Path

import matplotlib
from matplotlib.backends import BackendFilter, backend_registry
from matplotlib.figure import Figure

from thetatheta.core.display import one_line
from thetatheta.core.errors import InputError
from thetatheta.core.settings import ScreenSettings
from thetatheta.editor.controller import LineEditor
from thetatheta.editor.drafts import Draft
from thetatheta.editor.view import EditorView
from thetatheta.io.inputs.lines import load_lines
from thetatheta.io.products.diagram_store import geometry_of, load_diagram
from thetatheta.io.products.store import load_secondary, usable_record
from thetatheta.io.products.tables import read_table, write_table
from thetatheta.plots import style
from thetatheta.screen.finding import find_lines


class Editing:
    """The editor on ``figure``. It starts from unsaved edits, the user's table, or found lines."""

    def __init__(self, folder: Path, figure: Figure) -> None:
        record = _screen_record(folder)
        settings = ScreenSettings(**record["settings"]["screen"])
        self._diagram = diagram = load_diagram(folder / "diagram.zarr")
        # The default place moves with the results; a chosen one is where the run recorded it.
        self.table = Path(record["lines_table"])
        if settings.lines_folder is None and self.table.name == f"{folder.name}.ecsv":
            home = folder.parent.parent if folder.parent.name == "observations" else folder.parent
            self.table = home / "lines" / self.table.name
        self.unsaved = self.table.with_suffix(".unsaved.ecsv")
        start = next(
            (p for p in (self.unsaved, self.table, folder / "found_lines.ecsv") if p.exists()), None
        )
        if start is None:
            spec = load_secondary(folder / "secondary.zarr")
            lines = find_lines(
                spec,
                diagram.eta,
                theta_max=diagram.theta[-1],
                min_significance=settings.line_significance,
            )
        else:
            lines = load_lines(start, diagram, settings)
        title = one_line(Path(record["file"]).name)
        if record["simulated"]:
            title = f"{style.SIMULATED} · {title}"
        self.editor = LineEditor(
            EditorView(figure, diagram, geometry_of(record), title),
            Draft.from_table(lines, diagram.eta, settings.beta),
            float((diagram.theta[1] - diagram.theta[0]).value) / 4,
            self._save,
            is_saved=start != self.unsaved,
        )
        figure.canvas.mpl_connect("close_event", lambda _: self.keep_unsaved())

    def keep_unsaved(self) -> None:
        """Write any edits that were not saved to a file of their own."""
        if not self.editor.is_saved:
            self._write(self.editor.draft, self.unsaved)

    def _save(self, draft: Draft) -> str:
        """Write a draft to the user's table, and return what to tell them."""
        # A table from elsewhere may hold more than the editor writes back.
        if self.table.exists() and "points" not in read_table(self.table).meta:
            number = 1
            while (backup := self.table.with_suffix(f".original{number}.ecsv")).exists():
                number += 1
            backup.write_bytes(self.table.read_bytes())
        self._write(draft, self.table)
        self.unsaved.unlink(missing_ok=True)
        return "Saved. Run the pipeline again to use these lines."

    def _write(self, draft: Draft, path: Path) -> None:
        table = draft.to_table(self._diagram.eta, self._diagram.frequency)
        write_table(table, path, dict(table.meta))


def edit_lines(folder: Path) -> None:
    """Open the editor on an observation's folder, and return when it is closed."""
    import matplotlib.pyplot as plt

    folder = folder.absolute()
    _screen_record(folder)
    if matplotlib.get_backend().lower() in backend_registry.list_builtin(
        BackendFilter.NON_INTERACTIVE
    ):
        raise InputError(
            "the editor needs a display, and none was found. Use a desktop or `ssh -X`, with Tk "
            "(python3-tk) or Qt (pip install PySide6) installed."
        )
    # matplotlib's own keys would collide with the editor's.
    keys: dict = {name: [] for name in matplotlib.rcParams if name.startswith("keymap.")}
    with style.house_style(), matplotlib.rc_context(keys | {"keymap.quit": ["q"]}):
        editing = Editing(folder, plt.figure("thetatheta lines", figsize=(12.5, 8)))
        try:
            plt.show()
        finally:
            editing.keep_unsaved()
    if not editing.editor.is_saved:
        print(f"Unsaved edits are kept in {editing.unsaved}; the editor opens them next time.")
    elif editing.table.exists():
        print(f"The lines are in {editing.table}.")


def _screen_record(folder: Path) -> dict:
    """Return the record of an observation's screen fit, or say why there is none."""
    if not (folder / "screen.zarr").is_dir():
        raise InputError(
            f"{folder}: no screen.zarr here. Give a folder such as DIR/observations/ID."
        )
    return usable_record(folder / "screen.zarr")
