"""From a raster file to a grid that is read by slices, with NaN for no-data."""
