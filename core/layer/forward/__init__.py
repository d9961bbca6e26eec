"""From the layer to its field: the operator G, and the maps that are wanted from it."""
