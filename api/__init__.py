"""`import eqlayer`: each tool as one typed function, which the toolbox runs too.

    tools/                          one file for each
    tool.py, parameters.py          how a tool and its parameters are declared
    options.py, reading_options.py  the parameters that tools share
    run.py, python_run.py           one run: its inputs, its findings and its outputs
    fitting.py, readings.py         the steps that tools on grids, and tools on readings, have in common
    styles.py, report/, plot.py     how results are shown

QGIS imports all this as it starts, so it reaches numpy, `core` and `gridio` only through `lazy`.
"""

from . import report, tools  # By name, so that QGIS unloads them.
