import os
import shutil

import numpy as np
import pytest
from astropy.table import QTable
from conftest import thetatheta
from matplotlib.backend_bases import CloseEvent, FigureCanvasBase, KeyEvent, MouseButton, MouseEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from test_diagram import observation, random_images

from thetatheta.editor.session import Editing
from thetatheta.io.writers import write_npz
from thetatheta.screen.lines import trace_line

RUN = ("run", "a.npz", "--config", "my.yaml")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    root = tmp_path_factory.mktemp("run")
    theta, mu = random_images(12)
    write_npz(observation(np.append(0.6 * theta, 0), np.append(mu, 3)), root / "a.npz")
    (root / "my.yaml").write_text("screen: {find_lines: true}\ncurvature: {method: arc}")
    result = thetatheta(*RUN, cwd=root)
    assert result.returncode == 0, result.stderr
    return root


class Window:
    """The editor, driven by the events that a window would send it."""

    def __init__(self, root):
        self.canvas = FigureCanvasAgg(Figure(figsize=(12.5, 8)))
        self.editing = Editing(root / "results/observations/a.npz", self.canvas.figure)
        self.editor = self.editing.editor
        self.canvas.draw()

    def send(self, kind, name, place, **details):
        x, y = self.editor.view.main.transData.transform(place)
        self.canvas.callbacks.process(name, kind(name, self.canvas, x=x, y=y, **details))

    def click(self, place, button=MouseButton.LEFT, to=None):
        self.send(MouseEvent, "button_press_event", place, button=button)
        self.send(MouseEvent, "motion_notify_event", to or place)
        self.send(MouseEvent, "button_release_event", to or place, button=button)

    def press(self, *keys, at=(0, 0)):
        for key in keys:
            self.send(KeyEvent, "key_press_event", at, key=key)

    @property
    def line(self):
        return self.editor.draft.lines[self.editor.selected]


@pytest.fixture
def window(finished):
    shutil.rmtree(finished / "results/lines", ignore_errors=True)
    return Window(finished)


def test_a_line_is_drawn_fitted_changed_and_undone(window):
    start, pixels = window.editor.draft, np.array(window.canvas.buffer_rgba())
    assert (
        len(start.lines)
        == len(QTable.read(window.editing.table.parents[1] / "observations/a.npz/found_lines.ecsv"))
        > 5
    )
    first, *rest = np.transpose(trace_line(22, 0.9, np.array([-12.0, 0, 8]))).tolist()
    window.press("n", "f", at=first)
    assert "at least two points" in window.editor.view.status.get_text()
    for point in [rest[0], (5, -20), (15, 25)]:
        window.click(point, MouseButton.RIGHT)
    window.press("x", at=(5, -20))
    window.click((15, 25), to=rest[1])
    window.press("f")
    assert (window.line.theta, window.line.gamma) == pytest.approx((22, 0.9), rel=0.01)
    assert (pixels != window.canvas.buffer_rgba()).any()

    fitted = window.line
    window.press("up", "shift+left", "]", "}")
    assert window.line.theta > fitted.theta and window.line.gamma == pytest.approx(
        fitted.gamma - 0.01
    )
    assert window.editor.draft.beta == 5.5
    window.press(*"uuuu")
    assert window.line == fitted
    window.press(*"u" * 20)
    assert window.editor.draft == start and window.editor.is_saved


def test_a_line_is_selected_dragged_and_deleted(window):
    lines = window.editor.draft.lines
    place = (-10, float(lines[-1].heights(np.array(-10.0))))
    window.click(place)
    assert window.line == lines[-1] and window.editor.is_saved
    window.click(place, to=(-10, 25))
    assert window.line.heights(np.array(-10.0)) == pytest.approx(25, abs=0.2)
    window.press("delete")
    assert window.editor.draft.lines == lines[:-1]


def test_closing_keeps_unsaved_edits_for_next_time(window, finished):
    window.press("n", at=(3, 21))
    window.canvas.callbacks.process("close_event", CloseEvent("close_event", window.canvas))
    assert not window.editing.table.exists()
    again = Window(finished)
    np.testing.assert_allclose(again.editor.draft.lines[-1].points, window.line.points)
    assert not again.editor.is_saved


def test_the_key_that_closes_the_window_draws_nothing(window):
    FigureCanvasBase(window.canvas.figure)
    window.press("q")
    assert window.editor.is_saved


def test_saving_redoes_only_what_depends_on_the_table(window, finished):
    folder = finished / "results/observations/a.npz"
    before = {path.name: path.stat().st_mtime_ns for path in folder.glob("*.*")}
    window.press("n", "s", at=(3, 21))
    saved = window.editing.table.read_bytes()
    assert thetatheta(*RUN, cwd=finished).returncode == 0
    changed = {name for name, time in before.items() if (folder / name).stat().st_mtime_ns != time}
    drawn = {"overview.png", "thumbnail.jpg", "fit.html"}
    assert changed == {"screen.zarr", "observation.log", *drawn}
    assert str(window.editing.table) in (folder / "observation.log").read_text()
    assert window.editing.table.read_bytes() == saved


def test_with_no_display_it_says_so(finished, monkeypatch):
    monkeypatch.setitem(os.environ, "MPLBACKEND", "agg")
    result = thetatheta("lines", "edit", finished / "results/observations/a.npz")
    assert result.returncode == 2 and "needs a display" in result.stderr
