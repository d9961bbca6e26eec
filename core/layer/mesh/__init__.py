"""Where the layer lies: its meshes from fine to coarse, their tiles, and the surface under the flight."""
