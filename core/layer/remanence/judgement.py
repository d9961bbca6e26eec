"""How well the data decide a body's direction, and whether it clearly differs from the inducing one.

The errors come from the ground around a body, and not from the noise: whatever of its neighbours the fit takes for
the body turns the direction. Their sizes are set on seeded scenes, which `make benchmark ARGS=remanence` repeats.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...runtime.storage import with_halo
from .segments import Segment, Segmentation

# The ground around a body lies between these distances from it, in cells. Its data lie within the third.
AROUND_CELLS, COVERED_CELLS = (2, 12), 4
# In degrees: the least error, and that of a body no stronger than the ground around it.
LEAST_ERROR, ERROR_AT_NO_CONTRAST = 4.0, 55.0
# The error for each degree by which the cells' own directions scatter.
ERROR_PER_SCATTER = 1.0
# A dyke's dip and its direction across the strike give the same anomaly. This is the error for an unknown dip.
DIP_ERROR = 15.0
MAX_ERROR = 90.0
# A clearly remanent body is so many errors from the inducing direction. Where there is one, others are likelier, and
# need only the second number. None is nearer than the angle.
CLEAR_SIGNIFICANCE, LIKELY_SIGNIFICANCE, LEAST_ANGLE = 3.3, 1.8, 15.0
# A hole in magnetic ground looks reversed, but is only a few times deeper than that ground varies.
CLEAR_CONTRAST, LIKELY_CONTRAST = 10.0, 7.0
# After a glance, a body that will prove clearly remanent has at least this share of both.
SUSPECT_SHARE = 0.65
LEAST_COVERAGE = 0.7
# The ground around a body counts as at least this share of its RMS, so that the flank of a stronger one is no body.
FLANK_SHARE = 0.05
# And as this share of the noise, which the fit turns into flat ground with a few specks.
NOISE_SHARE = 0.5
# The same rocks make a swarm, or the arcs of a ring. So this contrast serves for a body that is within this angle of
# a clearly remanent one, and has this share of its strength.
KIN_CONTRAST, KIN_DEGREES, KIN_LEVEL = 4.5, 35.0, 0.15
# A dyke's ends seem steeper than 35°, under a field flatter than 12°. They lie within this angle of the meridian and
# so many cells apart, and their peaks within this ratio.
STEEP_SINE, EQUATORIAL_SINE = 0.57, 0.21
MERIDIAN_DEGREES, DYKE_CELLS, END_RATIO = 10.0, 60, 2.0


@dataclass(frozen=True)
class Judgement:
    """`error` is in degrees, and `level` is the RMS length of the body's vectors.

    `significance` is its angle from the inducing direction, in errors. It is 0 where too few data cover the body.
    """

    error: float
    level: float
    contrast: float
    significance: float

    @property
    def is_clear(self) -> bool:
        return self.significance > CLEAR_SIGNIFICANCE and self.contrast > CLEAR_CONTRAST

    @property
    def is_suspect(self) -> bool:
        return min(self.significance / CLEAR_SIGNIFICANCE, self.contrast / CLEAR_CONTRAST) > SUSPECT_SHARE


def remanent_among(judged: dict[Segment, Judgement], doubtful: set[Segment]) -> set[Segment]:
    """The `doubtful` ones are remanent only where others clearly are."""
    clear = {segment for segment, judgement in judged.items() if judgement.is_clear} - doubtful

    def has_kin(segment: Segment) -> bool:
        return judged[segment].contrast > KIN_CONTRAST and any(
            segment.direction @ other.direction > math.cos(math.radians(KIN_DEGREES))
            and judged[segment].level > KIN_LEVEL * judged[other].level
            for other in clear
        )

    likely = [segment for segment in judged if clear and judged[segment].significance > LIKELY_SIGNIFICANCE]
    return {segment for segment in likely if judged[segment].contrast > LIKELY_CONTRAST or has_kin(segment)}


def dyke_ends(segments: list[Segment], inducing: np.ndarray, places: np.ndarray) -> set[Segment]:
    """Near the equator an induced dyke along the meridian shows only its ends, and each is a single pole.

    So is the top of a steeply magnetized pipe. `places` holds each segment's cells east and north.
    """
    steep = [index for index, segment in enumerate(segments) if abs(segment.direction[2]) > STEEP_SINE]
    if abs(inducing[2]) > EQUATORIAL_SINE:
        return set()
    ends, meridian = set(), inducing[:2] / np.linalg.norm(inducing[:2])
    for up, down in itertools.permutations(steep, 2):
        offset, first, second = places[up] - places[down], segments[up], segments[down]
        if (
            first.direction[2] < 0 < second.direction[2]
            and offset @ meridian > math.cos(math.radians(MERIDIAN_DEGREES)) * np.linalg.norm(offset)
            and np.linalg.norm(offset) < DYKE_CELLS
            and abs(math.log(first.peak / second.peak)) < math.log(END_RATIO)
        ):
            ends |= {first, second}
    return ends


def judge(
    segmentation: Segmentation, segment: Segment, inducing: np.ndarray, axes: np.ndarray, noise: float
) -> Judgement:
    """`axes` turns a gradient along rows and columns into one to the east and north.

    `noise` is the length of vector whose anomaly is as great as the noise.
    """
    box = with_halo(segment.box, AROUND_CELLS[1], segmentation.labels.shape)[0]
    length, has_data = segmentation.length[box], segmentation.has_data[box]
    distance, direction = segmentation.distance(segment, box), segment.direction
    inside = distance == 0
    level = math.sqrt(np.mean(length[inside] ** 2))
    ring = (distance > AROUND_CELLS[0]) & (distance < AROUND_CELLS[1])
    around = length[ring & has_data] if np.any(ring & has_data) else length[~inside]
    contrast = level / max(float(np.median(around)), FLANK_SHARE * math.sqrt(np.mean(around**2)), NOISE_SHARE * noise)
    coverage = float(has_data[distance < COVERED_CELLS].mean())

    along = direction @ segmentation.smooth[(..., *box)][:, inside]
    scatter = math.degrees(math.acos(min(np.sum(along * length[inside]) / np.sum(length[inside] ** 2), 1)))
    seen = _seen(length * (distance < 2), axes)
    least_seen = max(float(np.linalg.eigvalsh(seen)[0]), 1e-3)
    elongation = (1 - 2 * least_seen) ** 2
    error = math.hypot(LEAST_ERROR, ERROR_AT_NO_CONTRAST / math.sqrt(contrast), ERROR_PER_SCATTER * scatter)
    error /= max(coverage, 0.01) ** 2
    across = math.hypot(error, DIP_ERROR * elongation)

    cosine = direction @ seen @ inducing / math.sqrt((direction @ seen @ direction) * (inducing @ seen @ inducing))
    angle = math.degrees(math.acos(np.clip(cosine, -1, 1)))
    significance = angle / across if angle > LEAST_ANGLE and coverage > LEAST_COVERAGE else 0.0
    along_strike = error * math.sqrt(max(0.5 / least_seen - 1, 0) / 2)
    return Judgement(min(math.hypot(across, along_strike), MAX_ERROR), level, contrast, significance)


def _seen(length: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """M, such that vᵀ M v is the power of the anomaly that this shape gives for the direction v.

    A round body has ½, ½ and 1 on the diagonal. An endless dyke gives no anomaly for a direction along its strike.
    """
    gradient = axes @ np.reshape(np.gradient(length), (2, -1))
    tensor = gradient @ gradient.T
    return linalg.block_diag(tensor / np.trace(tensor), 1)
