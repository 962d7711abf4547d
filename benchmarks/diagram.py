"""Time a 1000 × 1000 θ-θ diagram, its fit, its lines and the editor, at the paper's size."""

from functools import partial

import astropy.units as u
import numpy as np
from matplotlib.backend_bases import MouseButton, MouseEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from nut import best_time

import thetatheta as tt
from thetatheta.editor.controller import LineEditor
from thetatheta.editor.drafts import Draft
from thetatheta.editor.view import EditorView
from thetatheta.paper import standin


def click_time(diagram, lines):
    """The median time to select a line and redraw, without the window's own copy to the screen."""
    canvas = FigureCanvasAgg(Figure(figsize=(12.5, 8)))
    view = EditorView(canvas.figure, diagram, None, "Simulated data")
    editor = LineEditor(view, Draft.from_table(lines, diagram.eta, 0.0), 0.02, str, is_saved=True)
    canvas.draw()

    def click(height):
        place = view.main.transData.transform((-5, height))
        for name in ("button_press_event", "button_release_event"):
            canvas.callbacks.process(name, MouseEvent(name, canvas, *place, MouseButton.LEFT))

    seconds = [best_time(partial(click, height), 1)[0] for height in range(1, 20)]
    assert editor.selected is not None
    return np.median(seconds)


def main():
    dyn = standin.standin_observation(standin.standin_screen())
    nut, spec = best_time(lambda: tt.secondary_spectrum(dyn, window="tukey"), 2)
    mapping, diagram = best_time(
        lambda: tt.theta_theta(spec, standin.ETA, theta_max=50 * u.mHz, pixels=1000), 3
    )
    fitting, image = best_time(lambda: tt.fit_amplitudes(diagram), 3)
    assert np.isfinite(image.amplitude).all()
    finding, lines = best_time(lambda: tt.find_lines(spec, standin.ETA, theta_max=50 * u.mHz), 1)
    off_axis = abs(lines["gamma"] - 1) > 5 * lines["gamma_err"]
    print(f"{len(lines)} lines, {off_axis.sum()} off the axis; 8 such were simulated")
    for name, seconds in {
        "NuT": nut,
        "θ-θ diagram": mapping,
        "amplitude fit": fitting,
        "finding lines": finding,
        "editor's click": click_time(diagram, lines),
    }.items():
        print(f"{name:16}{seconds:6.2f} s{seconds / nut:7.2f} × NuT")


if __name__ == "__main__":
    main()
