"""What stands in for a figure that could not be made."""

import textwrap

from matplotlib.figure import Figure

from thetatheta.plots import style


def notice_figure(name: str, message: str, simulated: bool = False) -> Figure:
    figure = style.new_figure(9, 2.5, name, simulated)
    figure.text(0.5, 0.45, textwrap.fill(message, 100), ha="center", va="center", parse_math=False)
    return figure
