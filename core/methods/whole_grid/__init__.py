"""Method 0: a layer under the whole grid and beyond it, fitted by iteratively reweighted least squares.

method.py           the steps of a run
prior.py            the forward filter and the noise, from the data's spectrum
solver.py, irls.py  the objective, its minimization and its weights
multigrid.py        coarse to fine, over the meshes of pyramid.py and the tiles of tiles.py
tile_fit.py         one tile's problem
expansion.py        an operator that varies with height and direction
direction_error.py  remanence and wrong angles, as noise
uncertainty.py      a parametric bootstrap
"""

from .method import METHOD

__all__ = ["METHOD"]
