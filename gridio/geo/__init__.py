"""Where cells and points lie: in a CRS, on the Earth, and in metres on the ground."""
