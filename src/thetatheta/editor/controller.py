"""What the mouse and the keys do in the line editor."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.backend_bases import KeyEvent, MouseButton, MouseEvent

from thetatheta.core.errors import InputError
from thetatheta.editor.drafts import Draft, Line, Point
from thetatheta.editor.view import EditorView

# In screen pixels: how near a click must be, and how far the mouse must move to drag.
_REACH = 10
_DRAG = 3
_GAMMA_STEP = 0.001
# In degrees.
_BETA_STEP = 0.5
_MAX_BETA = 89.0
# Each key's steps in θ̃ and in γ, and below in β.
_NUDGES = {"up": (1, 0), "down": (-1, 0), "right": (0, 1), "left": (0, -1)}
_TURNS = {"[": -1, "]": 1, "{": -10, "}": 10}


class LineEditor:
    """Turns the events of a view's window into changes of a draft.

    ``save`` stores a draft, and returns what to tell the user. ``step`` is how far an arrow key
    moves θ̃, in mHz.
    """

    def __init__(
        self,
        view: EditorView,
        draft: Draft,
        step: float,
        save: Callable[[Draft], str],
        is_saved: bool = True,
    ) -> None:
        self.view, self.draft, self._step, self._save = view, draft, step, save
        self.selected: int | None = None
        self._saved = draft if is_saved else None
        self._history: list[tuple[Draft, int | None]] = []
        # While a button is down: where it was pressed, on which point, and the draft until then.
        self._press: tuple[np.ndarray, int | None, Draft] | None = None
        self._others = True
        handlers: dict[Any, Callable[[Any], None]] = {
            "button_press_event": self._on_press,
            "motion_notify_event": self._on_motion,
            "button_release_event": self._on_release,
            "key_press_event": self._on_key,
        }
        for name, handler in handlers.items():
            view.figure.canvas.mpl_connect(name, handler)
        self._show()

    @property
    def is_saved(self) -> bool:
        return self.draft == self._saved

    def _on_press(self, event: MouseEvent) -> None:
        """Add a point on a right click. On a left one, select a line and start a drag."""
        toolbar = self.view.figure.canvas.toolbar
        if (place := self._place(event)) is None or (toolbar and toolbar.mode):
            return
        if event.button == MouseButton.RIGHT:
            if self.selected is None:
                self._add_line(place)
            else:
                self._edit(lambda line: replace(line, points=(*line.points, place)))
        elif event.button == MouseButton.LEFT:
            point = self._point_at(event)
            if point is None:
                self.selected = self._line_at(event, place)
            self._press = np.array([event.x, event.y]), point, self.draft
        self._show()

    def _on_motion(self, event: MouseEvent) -> None:
        """Drag the point or the line that the mouse holds."""
        if self._press is None or self.selected is None or (place := self._place(event)) is None:
            return
        start, point, before = self._press
        if self.draft is before and np.hypot(*(start - [event.x, event.y])) < _DRAG:
            return
        line = before.lines[self.selected]
        if point is None:
            line = line.moved_through(place)
        else:
            line = replace(line, points=(*line.points[:point], place, *line.points[point + 1 :]))
        self.draft = before.with_line(self.selected, line)
        self._show()

    def _on_release(self, event: MouseEvent) -> None:
        """End a drag, which can then be undone as one step."""
        if self._press is not None and self._press[2] != self.draft:
            self._history.append((self._press[2], self.selected))
        self._press = None

    def _on_key(self, event: KeyEvent) -> None:
        """Act on a key unless a drag is under way, and show why if that fails."""
        if self._press is not None:
            return
        try:
            message = self._act(event.key or "", event)
        except (InputError, OSError) as error:
            message = f"Not done: {error}"
        self._show(message)

    def _act(self, key: str, event: KeyEvent) -> str:
        """Do what a key asks for, and return what to tell the user."""
        if key in ("s", "ctrl+s"):
            message = self._save(self.draft)
            self._saved = self.draft
            return message
        if key in ("u", "ctrl+z") and self._history:
            self.draft, self.selected = self._history.pop()
        elif key == "n" and (place := self._place(event)):
            self._add_line(place)
        elif key == "a":
            self._others = not self._others
        elif key == "tab" and self.draft.lines:
            self.selected = (
                0 if self.selected is None else (self.selected + 1) % len(self.draft.lines)
            )
        elif key in _TURNS:
            beta = np.clip(self.draft.beta + _TURNS[key] * _BETA_STEP, -_MAX_BETA, _MAX_BETA)
            self._commit(replace(self.draft, beta=float(beta)))
        elif key == "f":
            self._edit(Line.fitted)
        elif key in ("delete", "backspace"):
            self._edit(lambda line: None)
            self.selected = None
        elif key == "x" and (point := self._point_at(event)) is not None:
            self._edit(
                lambda line: replace(line, points=line.points[:point] + line.points[point + 1 :])
            )
        elif (arrow := key.removeprefix("shift+")) in _NUDGES:
            up, right = (float(x) * (1 if arrow == key else 10) for x in _NUDGES[arrow])
            self._edit(
                lambda line: replace(
                    line,
                    theta=line.theta + up * self._step,
                    gamma=max(0, line.gamma + right * _GAMMA_STEP),
                )
            )
        return ""

    def _add_line(self, place: Point) -> None:
        """Add and select an on-axis line through a point."""
        index = len(self.draft.lines)
        self._commit(self.draft.with_line(index, Line(place[1], 1.0, (place,))))
        self.selected = index

    def _edit(self, change: Callable[[Line], Line | None]) -> None:
        """Change the selected line. A change that returns None deletes it."""
        if self.selected is None:
            raise InputError("select a line first.")
        self._commit(self.draft.with_line(self.selected, change(self.draft.lines[self.selected])))

    def _commit(self, draft: Draft) -> None:
        """Make a draft the current one, and keep the last for undoing."""
        self._history.append((self.draft, self.selected))
        self.draft = draft

    def _place(self, event: MouseEvent | KeyEvent) -> Point | None:
        """Return the (θ̃₁, θ̃₂) under the pointer, or None if it is outside the diagram."""
        if event.inaxes is not self.view.main or event.xdata is None or event.ydata is None:
            return None
        return float(event.xdata), float(event.ydata)

    def _point_at(self, event: MouseEvent | KeyEvent) -> int | None:
        """Return the index of the selected line's point under the pointer, if any."""
        if self.selected is None:
            return None
        return self._nearest(event, self.draft.lines[self.selected].points)

    def _line_at(self, event: MouseEvent, place: Point) -> int | None:
        """Return the index of the line under the pointer, if any."""
        return self._nearest(
            event, [(place[0], line.heights(np.array(place[0]))) for line in self.draft.lines]
        )

    def _nearest(self, event: MouseEvent | KeyEvent, places: Any) -> int | None:
        """Return the index of the place nearest to the pointer, if that is within reach."""
        if not len(places) or event.x is None:
            return None
        offsets = self.view.main.transData.transform(np.array(places, float)) - [event.x, event.y]
        distance = np.nan_to_num(np.hypot(*offsets.T), nan=np.inf)
        return int(distance.argmin()) if distance.min() <= _REACH else None

    def _show(self, message: str = "") -> None:
        """Redraw the lines and the status."""
        parts = [
            f"{len(self.draft.lines)} lines{'' if self.is_saved else ', not saved'}",
            f"β = {self.draft.beta:g}°",
        ]
        if self.selected is not None:
            line = self.draft.lines[self.selected]
            parts.append(f"selected: θ = {line.theta:.5g} mHz, γ = {line.gamma:.4f}")
        self.view.show(self.draft, self.selected, self._others, "    ".join([*parts, message]))
