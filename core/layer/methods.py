"""Methods 0 and 5, and the choice between their engines."""

from __future__ import annotations

from ..errors import InputError
from ..job import Job, Method, Outcome
from . import linear
from .learned import method as learned

SETTINGS = frozenset({"damping", "depth", "output_height", "line_spacing", "line_heading", "on_flight_surface"})
SHARED = SETTINGS | {"height", "residual", "uncertainty", "region", "rocks"}


def apply(job: Job) -> Outcome:
    """Make maps that need a direction by the learned prior, unless the user gave a setting of the linear layer."""
    options = job.options
    if not job.observations.magnetic:
        return linear.apply(job)
    # For a map of the sources, DEPTH is that of their top, and says nothing of the layer.
    has_layer_depth = options.depth is not None and not any(output.transformation.as_contrast for output in job.maps)
    setting = "DAMPING" if options.damping is not None else "DEPTH" if has_layer_depth else None
    if setting is None:
        return learned.apply(job)
    if options.known_bodies:
        raise InputError(f"{setting} chooses the linear layer, which cannot use KNOWN_BODIES. Leave one of them unset.")
    outcome = linear.apply(job)
    outcome.findings.warn(
        f"{setting} is a setting of the linear layer, so that made this map, as method 5 does. It takes one direction "
        f"for all rocks, and is less accurate near the equator. Leave {setting} unset for the learned prior."
    )
    return outcome


WHOLE_GRID = Method("Whole-grid equivalent layer", apply, SHARED | {"remanence", "known_bodies", "only_known_bodies"})
LINEAR = Method("Linear equivalent layer", linear.apply, SHARED)
