"""What was measured, where, and in which field direction."""

from . import angle_check, columns, intake, provenance, sensor_heights
