"""The learned prior: an equivalent layer whose physics is exact, and whose idea of rocks is a small network.

    network.py   the convolutional networks, and their weights
    clues.py     what the networks are told of a tile
    prior.py     the stages in which physics and the networks take turns
    bodies.py    from the user's polygons and the networks' verdicts to bodies
    tile.py      all of that for one tile, with a second look at some bodies
    method.py    the steps of a run, and what the user is told

The folder `training` of the repository makes the weights.
"""

from . import method  # By name, so that QGIS unloads it.
