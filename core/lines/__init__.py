"""From a log of readings to maps. Each part imports only those above it in this list.

points.py, spacing.py   points, their means in bins, and the distance between their lines
segments.py             the track, as lines, turns, transit and standing
lines.py                each point's line, by those segments or by the places alone
comparisons.py          lines against their neighbours, and where they cross
lag.py, levelling.py    the errors that those comparisons show
line_errors.py          those errors together, as the user is told of them
thinning.py             a fast log, screened and averaged along its track
mesh.py                 the cells of the layer
texture.py, layer.py    the depth and the noise that the readings show, and the layer under one tile of them
gridding.py             the whole grid, on the flight surface
validation.py           held-out pieces of line, which judge that grid
heights.py              whether the sensor's heights are real, or a GPS's noise
correction.py           a log, to the points that are gridded
mapping.py              those points, to maps
"""

from . import correction, mapping  # By name, so that QGIS unloads them.
