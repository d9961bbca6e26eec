"""Maps as the plugin shows them: equalized and sun-shaded, since a linear ramp hides artefacts."""

import numpy as np
from matplotlib.figure import Figure

from eqlayer.core import Cell
from eqlayer.core.maps import display


def show(axes, values, title):
    cell, stretch = Cell.north_up(1), display.Stretch.equalized(values, "rainbow")
    colours = display.picture(values, stretch, cell, display.exaggeration(values, cell), display.Sun())
    axes.imshow(np.moveaxis(colours, 0, -1), interpolation="bilinear")
    axes.set(xticks=[], yticks=[], title=title)


def draw(maps, path, columns=4, width=13):
    rows, (height, length) = len(maps) // columns, next(iter(maps.values())).shape
    figure = Figure((width, rows * (width / columns * height / length + 0.3)), constrained_layout=True)
    for axes, (name, values) in zip(figure.subplots(rows, columns).flat, maps.items()):
        show(axes, values, name)
    figure.savefig(path, dpi=100)
