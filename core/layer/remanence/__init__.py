"""Bodies that each have a magnetization direction of their own.

    anomaly = the remanent bodies' + the induced ground's

A layer of vectors on block means finds the bodies. Their anomaly is taken off the data, the usual layer fits the
rest at full resolution, and their maps are added back as if each were magnetized vertically.

sheets.py      the layer's forward filters
covariance.py  the weights that make each body share one direction
solver.py      the objective and its minimization
segments.py    from vectors to bodies
judgement.py   a body's direction, its error, and whether it is remanent
search.py      one tile's problem, from the data to its bodies
separation.py  the remanent bodies of a whole grid, and their fields
warning.py     a look for remanence where the user has not asked for it
"""
