"""From a table of readings to corrected points, and on to maps."""

from .base_station import BaseStation
from .columns import Columns
from .corrected import CORRECTIONS, corrected_points
from .line_file import FileInput, LineSource, imported_points
from .mapping import PointMaps
from .point_input import ROLES, Channels, PointInput
from .readings import Corrections, Readings
