"""Method 0: a layer under the whole grid and beyond it, fitted by iteratively reweighted least squares.

    observations = sampling(the layer's field) + the survey's errors,    with a prior on the layer

Each part imports only those above it in this list. Start with `method.py`, which takes the steps of a run.

    mesh/         where the layer lies: meshes from fine to coarse, their tiles, and the ground
    forward/      from the layer to its field, and to the maps
    solver/       one tile's objective, and its minimization
    observed/     the two kinds of observation, cells and readings, each with its sampling and its errors
    fit/          assess the survey, fit from coarse to fine, and judge the fit
    uncertainty/  a standard deviation for each cell
    remanence/    bodies with directions of their own
"""

from . import fit, forward, mesh, observed, remanence, solver, uncertainty  # By name, so that QGIS unloads them.
