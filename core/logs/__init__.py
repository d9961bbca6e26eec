"""From a table's rows to a log: readings that each have a sensor, a position and a time.

`channels` and `instruments` say which columns hold what, and `log` makes readings of them. `diurnal` does the same for
a base station. `lines` takes the log from there to a map.
"""

from . import channels, diurnal, fixes, instruments, log, track
