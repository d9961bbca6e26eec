"""How well the data decide a body's direction, and whether it clearly differs from the inducing one.

    error² = least error² + (error at no contrast)² / contrast + scatter²        significance = angle / error

The errors come from the ground around a body, and not from the noise: whatever of its neighbours the fit takes for the
body turns the direction. Their sizes are set on seeded scenes, which `make benchmark ARGS=remanence` repeats.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...runtime.storage import with_halo
from .segments import Segment, Segmentation

GROUND_FROM_CELLS = 2  # The ground that a body is compared with begins this far from it.
GROUND_TO_CELLS = 12
COVERED_CELLS = 4  # A body's data lie within this distance of it.
LEAST_ERROR_DEGREES = 4.0
NO_CONTRAST_ERROR_DEGREES = 55.0  # The error of a body that is no stronger than the ground around it.
DIP_ERROR_DEGREES = 15.0  # A dyke's dip and its direction across the strike give the same anomaly.
MAX_ERROR_DEGREES = 90.0
CLEAR_SIGNIFICANCE = 3.3  # A clearly remanent body lies this many errors from the inducing direction.
LIKELY_SIGNIFICANCE = 1.8  # The significance that serves where another body is clearly remanent.
LEAST_ANGLE_DEGREES = 15.0  # No remanent body is nearer to the inducing direction.
# A hole in magnetic ground looks reversed, but is only a few times deeper than that ground varies.
CLEAR_CONTRAST = 10.0
LIKELY_CONTRAST = 7.0  # The contrast that serves where another body is clearly remanent.
SCREENING_SHARE = 0.65  # A share of the clear significance and contrast, which a remanent body reaches in a short fit.
LEAST_COVERAGE_SHARE = 0.7
FLANK_SHARE = 0.05  # The ground counts as at least this much of its RMS, so that a stronger body's flank is no body.
NOISE_SHARE = 0.5  # The ground counts as at least this much of the noise, which the fit turns into a few specks.
SAME_SUITE_CONTRAST = 4.5  # The contrast that serves in a swarm or a ring with a clearly remanent body.
SAME_SUITE_MAX_DEGREES = 35.0  # Bodies of one suite share a direction this closely.
SAME_SUITE_INTENSITY_SHARE = 0.15  # The least intensity of such a body, over the clear one's.
STEEP_SINE = 0.57  # An induced dyke's ends seem steeper than 35°.
EQUATORIAL_SINE = 0.21  # A dyke shows only its ends under a field flatter than 12°.
MERIDIAN_DEGREES = 10.0  # The greatest angle between the meridian and the line that joins the ends.
DYKE_CELLS = 60  # The greatest distance between the ends.
END_RATIO = 2.0  # The greatest ratio of their peaks.


@dataclass(frozen=True)
class Judgement:
    """How far a body stands out, and how surely its direction is its own.

    error: of the direction, in degrees.
    intensity: the RMS length of the body's vectors.
    contrast: that intensity over the ground's around it.
    significance: its angle from the inducing direction, in errors. It is 0 where too few data cover the body.
    """

    error: float
    intensity: float
    contrast: float
    significance: float

    @property
    def is_clear(self) -> bool:
        return self.significance > CLEAR_SIGNIFICANCE and self.contrast > CLEAR_CONTRAST

    @property
    def needs_longer_fit(self) -> bool:
        return min(self.significance / CLEAR_SIGNIFICANCE, self.contrast / CLEAR_CONTRAST) > SCREENING_SHARE


def remanent_among(judged: dict[Segment, Judgement], doubtful: set[Segment]) -> set[Segment]:
    """Return the segments that are taken as remanent. The `doubtful` ones are so only where others clearly are."""
    clear = {segment for segment, judgement in judged.items() if judgement.is_clear} - doubtful

    def is_of_clear_suite(segment: Segment) -> bool:
        return judged[segment].contrast > SAME_SUITE_CONTRAST and any(
            segment.direction @ other.direction > math.cos(math.radians(SAME_SUITE_MAX_DEGREES))
            and judged[segment].intensity > SAME_SUITE_INTENSITY_SHARE * judged[other].intensity
            for other in clear
        )

    likely = [segment for segment in judged if clear and judged[segment].significance > LIKELY_SIGNIFICANCE]
    return {segment for segment in likely if judged[segment].contrast > LIKELY_CONTRAST or is_of_clear_suite(segment)}


def dyke_ends(segments: list[Segment], inducing: np.ndarray, places: np.ndarray) -> set[Segment]:
    """Return the segments that may be the ends of an induced dyke along the meridian.

    Near the equator such a dyke shows only its ends, and each is a single pole, like the top of a steeply magnetized
    pipe. `places` has a row for each segment, of its cells east and north.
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
    """Return the judgement of one segment.

    inducing: the unit vector (east, north, down) of induced magnetization.
    axes: 2 x 2, from a gradient along rows and columns to one east and north.
    noise: the length of a vector whose anomaly is as great as the noise.
    """
    box = with_halo(segment.box, GROUND_TO_CELLS, segmentation.labels.shape)[0]
    length, has_data = segmentation.length[box], segmentation.has_data[box]
    distance, direction = segmentation.distance(segment, box), segment.direction
    inside = distance == 0
    intensity = math.sqrt(np.mean(length[inside] ** 2))
    ring = (distance > GROUND_FROM_CELLS) & (distance < GROUND_TO_CELLS)
    around = length[ring & has_data] if np.any(ring & has_data) else length[~inside]
    contrast = intensity / max(
        float(np.median(around)), FLANK_SHARE * math.sqrt(np.mean(around**2)), NOISE_SHARE * noise
    )
    coverage = float(has_data[distance < COVERED_CELLS].mean())

    along = direction @ segmentation.smooth[(..., *box)][:, inside]
    scatter = math.degrees(math.acos(min(np.sum(along * length[inside]) / np.sum(length[inside] ** 2), 1)))
    sensitivity = _direction_sensitivity(length * (distance < 2), axes)
    least_sensitivity = max(float(np.linalg.eigvalsh(sensitivity)[0]), 1e-3)
    elongation = (1 - 2 * least_sensitivity) ** 2
    error = math.hypot(LEAST_ERROR_DEGREES, NO_CONTRAST_ERROR_DEGREES / math.sqrt(contrast), scatter)
    error /= max(coverage, 0.01) ** 2
    across = math.hypot(error, DIP_ERROR_DEGREES * elongation)

    cosine = (
        direction
        @ sensitivity
        @ inducing
        / math.sqrt((direction @ sensitivity @ direction) * (inducing @ sensitivity @ inducing))
    )
    angle = math.degrees(math.acos(np.clip(cosine, -1, 1)))
    significance = angle / across if angle > LEAST_ANGLE_DEGREES and coverage > LEAST_COVERAGE_SHARE else 0.0
    along_strike = error * math.sqrt(max(0.5 / least_sensitivity - 1, 0) / 2)
    return Judgement(min(math.hypot(across, along_strike), MAX_ERROR_DEGREES), intensity, contrast, significance)


def _direction_sensitivity(length: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return the 3 x 3 matrix M for which vᵀ M v is the power of a body's anomaly when it is magnetized along v.

    A round body has ½, ½ and 1 on the diagonal. An endless dyke gives no anomaly for a direction along its strike.
    `length` is the body's intensity by row and column, and `axes` is as in `judge`.
    """
    gradient = axes @ np.reshape(np.gradient(length), (2, -1))
    tensor = gradient @ gradient.T
    return linalg.block_diag(tensor / np.trace(tensor), 1)
