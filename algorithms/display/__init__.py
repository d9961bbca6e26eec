"""Results as they load into the project: their names, colours, shading, groups and warnings."""
