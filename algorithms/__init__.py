"""The tools in QGIS's Processing toolbox. It only translates: values on the way in, and layers on the way out."""

from . import display  # By name, so that QGIS unloads it.
