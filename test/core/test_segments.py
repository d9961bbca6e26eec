"""From a map of vectors to bodies, on vectors that are made by hand."""

import numpy as np
import pytest

from eqlayer.core import Direction
from eqlayer.core.layer.remanence.judgement import judge
from eqlayer.core.layer.remanence.segments import Segmentation

INDUCING = np.array(Direction(10).vector)


def segmented(*bodies):
    """Each body is a direction and its intensity on the map. All lie in the upper sheet."""
    upper = sum(np.multiply.outer(direction.vector, intensity) for direction, intensity in bodies)
    return Segmentation(
        np.stack([upper, 0 * upper], axis=1).astype(np.float32), np.ones(upper.shape[1:], bool), INDUCING
    )


@pytest.mark.parametrize("second", [Direction(0, 90), Direction(-20, 120)])
def test_two_bodies_that_meet_keep_their_intensity_at_the_contact(second):
    """Each fades into the other, and the two intensities add up to the same all across. Their vectors do not."""
    rows, columns = np.indices((40, 50))
    whole = np.exp(-(((rows - 20) / 8) ** 4) - ((columns - 24.5) / 14) ** 4)
    share = np.clip((columns - 24.5) / 4 + 0.5, 0, 1)
    segmentation = segmented((Direction(60), whole * (1 - share)), (second, whole * share))
    vectors, intensity = segmentation.part(segmentation.segments)
    across = np.s_[20, 20:30]
    assert len(segmentation.segments) == 2 and np.linalg.norm(vectors[:, 0], axis=0)[across].min() < 0.75
    # The contact turns each body's direction by up to 5° towards the other, and the ridge takes a few percent more.
    np.testing.assert_allclose(intensity[0][across], whole[across], rtol=0.1)


@pytest.mark.parametrize("axes", [[[0, 1], [-1, 0]], [[1, 0], [0, 1]]], ids=["north-up", "transposed"])
def test_a_dykes_direction_is_not_judged_by_its_part_along_the_strike(axes):
    """That part gives no anomaly. So a direction that differs from the field's in it alone is no sign of remanence."""
    rows, columns = np.indices((70, 70)) - 35
    east = axes[0][0] * rows + axes[0][1] * columns
    north = axes[1][0] * rows + axes[1][1] * columns
    significances = []
    for along, across in ((east, north), (north, east)):
        segmentation = segmented((Direction(10, 55), np.exp(-((along / 28) ** 8) - (across / 1.5) ** 2) + 1e-3))
        significances.append(judge(segmentation, segmentation.segments[0], INDUCING, np.array(axes), 0.01).significance)
    assert significances[0] < 1 < 3 < significances[1]
