"""Method 0: a layer under the whole grid and beyond it, fitted by iteratively reweighted least squares.

    observations = sampling(the layer's field) + the survey's errors

The layer           prior.py: its forward filter; expansion.py: how that varies with height and direction
The observations    pyramid.py: meshes of cells, each with a variance
The errors          assessment.py measures them, with `survey_errors`; direction_error.py; noise.py: their covariance
The regularization  regularization.py: its terms; irls.py: their weights

method.py           the steps of a run, and checks.py its warnings
solver.py           the objective and its minimization
multigrid.py        coarse to fine, over the meshes and the tiles of tiles.py
tile_fit.py         one tile's problem
stopping.py         how far each mesh is solved
uncertainty.py      a parametric bootstrap, on the surveys of draws.py
"""

from . import fit, forward, mesh, observed, remanence, solver, uncertainty  # By name, so that QGIS unloads them.
