"""What stands in for a figure that could not be made."""

import textwrap

from matplotlib.figure import Figure

from thetatheta.core.display import one_line
from thetatheta.plots import style


def notice_figure(name: str, message: str, simulated: bool = False) -> Figure:
    figure = style.new_figure(9, 2.5, name, simulated)
    text = textwrap.fill(one_line(" ".join(message.split())), 100)
    figure.text(0.5, 0.45, text, ha="center", va="center", parse_math=False)
    return figure
