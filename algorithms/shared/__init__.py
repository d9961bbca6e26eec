"""What the toolbox entries share."""

from . import display, entries, inputs, parameters  # By name, so that QGIS unloads them.
