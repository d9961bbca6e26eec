"""The learned prior: an equivalent layer whose physics is exact, and whose idea of rocks is a small network.

    network.py      the convolutional networks, and their weights
    clues.py        what the networks are told of a tile
    prior.py        the stages in which physics and the networks take turns
    orientation.py  mirrors and quarter turns, which bring every field to the directions that were learned
    outlines.py     the user's polygons on a mesh
    bodies.py       from the networks' verdicts to bodies
    tile.py         all of that for one tile, with a second look at some bodies
    report.py       what the user is told of the bodies
    method.py       the steps of a run

The folder `training` of the repository makes the weights.
"""

from . import method  # By name, so that QGIS unloads it.
