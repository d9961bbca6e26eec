"""Bodies that each have a magnetization direction of their own.

    anomaly = the remanent bodies' + the induced ground's

A layer of free vectors on block means proposes bodies, and a comparison of models says which are remanent. The layer is
fitted again with those held to their directions. Their anomaly is taken off the data, the usual layer fits the rest at
full resolution, and their maps are added back as if each were magnetized vertically.

sheets.py      the layer's forward filters
covariance.py  the weights that make each body share one direction
solver.py      the objective and its minimization
region.py      a body's cells
candidates.py  from vectors to the bodies that stand out
search.py      the layer on a whole mesh, tile by tile
drawn.py       from the user's polygons to bodies
window.py      one body's surroundings, on few cells
trial.py       how well a direction explains them
verdict.py     one body's direction, its error and its evidence
case.py        one body on its way through those
comparison.py  which bodies are remanent
separation.py  their fields on the survey's cells
warning.py     what the user is told, and a look for remanence where it was not asked for
"""
