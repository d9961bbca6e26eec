"""Tools that read a map: edges, outlines, depths and directions."""
