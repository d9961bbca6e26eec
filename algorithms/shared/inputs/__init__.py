"""From what was given to the grids, points and polygons that a run works on."""
