"""The equivalent layer over the whole grid, in two engines that share their physics.

    data = G p + the survey's errors        map = B p        p is the pole field, on a surface that follows the flight

The learned prior makes the maps that need a direction. The linear layer makes the others, and is method 5. Each part
imports only those above it in this list. Start with `methods.py`, which chooses the engine.

    mesh.py, tiling.py    the survey on ever coarser cells, solved tile by tile
    relief.py, frame.py   one tile within periodic margins, G, and a damped inverse of G
    assessment.py         the survey without its blemishes, and its spectrum
    maps.py               B, and what is written and told at the end of either engine
    linear.py             a Gaussian prior with the survey's own spectrum
    learned/              a prior that was learned from simulated surveys
"""

from . import learned, linear, methods  # By name, so that QGIS unloads them.
