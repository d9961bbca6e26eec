"""What the toolbox and notebooks both do, from opened inputs to results. So both give the same numbers and warnings.

run.py       what one run knows, and how it opens its inputs
styles.py    how each kind of map is coloured
report/      the HTML page
products.py  the rasters that a tool makes, and their report
points/      from a table of readings to corrected points, and to maps
features.py  Euler solutions, lineaments, depths, outlines and remanent bodies, as shapes with values
merging.py   several grids as one
regional.py  the IGRF and polynomials, mapped, removed or restored
synthetic.py a scene of prisms, as a survey

QGIS imports `run`, `styles`, `products` and `report` as it starts, so those load numpy only once they are used.
"""
