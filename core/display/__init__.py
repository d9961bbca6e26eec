"""How a map is shown: equalized colours and sun shading, alike in QGIS, in reports and in pictures."""

from .shading import OPACITY, Sun, exaggeration, picture, picture_into
from .stretch import RAMPS, Stretch
