"""The linear, damped layer: the best estimate under a Gaussian prior, which is Wiener's filter with gaps and heights.

    powers.py       the power of the layer and of the noise, from the survey's spectrum or from the user
    fit.py          one tile's fit
    uncertainty.py  a standard deviation for each cell
    method.py       the steps of a run

Once the damping and the depth are chosen, every map is linear in the data.
"""

from . import method  # By name, so that QGIS unloads it.
