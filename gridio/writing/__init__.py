"""From blocks of a map to a raster file, in the format that its name asks for."""
