"""From a magnetometer's own log to points that can be fitted.

`channels` says which columns hold what, `log` makes readings of them, and `correction` takes the rest in turn.
"""

from . import channels, correction, diurnal, fixes, instruments, log  # By name, so that QGIS unloads them.
