"""eqlayer:reducetoequator"""

from __future__ import annotations

from .shared import GridTransform, Run, core, remanence, sets


class ReduceToEquator(GridTransform):
    ID = "reducetoequator"
    TITLE = "Reduce to the equator"
    RESULT = "Reduced to the equator"
    TAGS = "RTE, TMI, aeromagnetic, magnetic, reduction, equator, low latitude"
    HELP = (
        "Turns a total-field anomaly into the one that the same rocks would give in a horizontal field. The "
        "declination is kept. Lows then lie over the sources, and bodies that strike along the meridian hardly show.",
        remanence.HELP,
        sets.METHOD_HELP,
    )

    def transformation(self, run: Run, survey: core.Survey) -> core.Transformation:
        return core.reduction_to_equator()
