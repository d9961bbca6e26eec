"""One call for each map, on arrays, xarray grids and files. `eqlayer` itself offers the names of `maps`."""
