"""Tools that read a map: edges, outlines, depths and directions."""

from . import contacts, depth_comparison
