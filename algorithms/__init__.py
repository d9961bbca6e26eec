"""The toolbox: one file for each entry, and `shared` for what they have in common."""

from . import shared  # By name, so that QGIS unloads it.
