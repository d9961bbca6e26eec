"""From a log of readings to maps. Each part imports only those above it in this list.

points.py        points, their means in bins, and the distance between their lines
lines.py         the track as lines, turns, transit and standing, and each point's line
comparisons.py   lines against their neighbours, and where they cross
levelling.py     the errors that those comparisons show
line_errors.py   those errors together, as the user is told of them
thinning.py      a fast log, screened and averaged along its track
mesh.py          the cells of the layer
layer.py         the layer under one tile of readings
gridding.py      the whole grid on the flight surface, and the tests of it
correction.py    a log, to the points that are gridded
mapping.py       those points, to maps
"""

from . import correction, mapping  # By name, so that QGIS unloads them.
