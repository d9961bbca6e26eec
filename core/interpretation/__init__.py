"""Tools that read a map: edges, outlines, depths and directions."""

from . import depth_comparison, strike  # Only the toolbox uses them.
