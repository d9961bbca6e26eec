"""Undeclared fill is no-data, and quiet ground is not."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage
from support.geology import Geology, ragged, survey_of

from eqlayer.core import METHODS, Direction, WithoutFill, reduction_to_pole, transform
from eqlayer.core.storage import EVERYTHING, blocks

FIELD, SHAPE = Direction(40, 5), (90, 100)
ROWS, COLUMNS = np.indices(SHAPE)
OUTLINES = {
    "ragged": ragged(SHAPE),
    "rotated": (abs(ROWS - 45 + 0.3 * (COLUMNS - 50)) > 35) | (abs(COLUMNS - 50 - 0.3 * (ROWS - 45)) > 40),
    "north": ROWS < 20,
    "frame": (ROWS == 0) | (COLUMNS == 99),
    "hole": np.hypot(ROWS - 40, COLUMNS - 30) < 12,
}


@cache
def anomaly():
    values = Geology("blocks", 2, SHAPE).anomaly(FIELD)
    return values - np.median(values)


def no_data(values):
    return np.isnan(WithoutFill(values)[EVERYTHING])


@pytest.mark.parametrize("outline", OUTLINES)
@pytest.mark.parametrize(("fill", "level"), [(0, 0), (0, 150), (0, 35_000), (-12.5, 0), (1234, 0)])
def test_any_constant_outside_any_outline_is_masked(outline, fill, level):
    outside = OUTLINES[outline]
    grid = WithoutFill(np.where(outside, fill, anomaly() + level))
    np.testing.assert_array_equal(np.isnan(grid[EVERYTHING]), outside)
    assert len(grid.warnings) == 1 and f"nothing but {fill:g} " in grid.warnings[0]


def test_whole_numbers_keep_their_own_zeros():
    values, outside = np.rint(anomaly()).astype(np.int16), OUTLINES["rotated"]
    found, inner = no_data(np.where(outside, 0, values)), ~ndimage.binary_dilation(outside, iterations=6)
    assert found[outside].all() and not found[inner].any() and (values[inner] == 0).any()


@pytest.mark.parametrize(("fill", "level", "declared"), [(0, 35_000, False), (-99999, 0, False), (-99999, 0, True)])
@pytest.mark.parametrize("zoom", [1.13, 2.5])
def test_the_fringe_that_resampling_blends_is_masked_too(fill, level, declared, zoom):
    outside = OUTLINES["rotated"]
    values, share = (
        ndimage.zoom(grid.astype(np.float32), zoom, order=1)
        for grid in (np.where(outside, fill, anomaly() + level), outside)
    )
    grid = WithoutFill(np.where(declared & (values == fill), np.nan, values))
    found = np.isnan(grid[EVERYTHING])
    assert found[share > 1e-3].all() and found.mean() < (share > 0).mean() + 0.1
    assert "blended" in grid.warnings[-1]
    for box in blocks(grid.shape, (37, 41)):
        np.testing.assert_array_equal(np.isnan(grid[box]), found[box])


@pytest.mark.parametrize(
    "quiet",
    [
        lambda values: np.rint(values / 40),
        lambda values: np.rint(values / 5),
        lambda values: np.rint(300 * np.exp(-((ROWS - 40) ** 2 + (COLUMNS - 50) ** 2) / 60)),
        lambda values: (5e4 + 300 * np.exp(-((ROWS - 40) ** 2 + (COLUMNS - 50) ** 2) / 60)).astype(np.float32),
        lambda values: np.clip(values, -60, 60),
        lambda values: np.rint(values).repeat(4, 0).repeat(4, 1),
        lambda values: 1.0 * OUTLINES["hole"],
    ],
)
def test_quiet_rounded_clipped_and_blocky_ground_is_kept(quiet):
    grid = WithoutFill(quiet(anomaly()))
    assert np.isfinite(grid[EVERYTHING]).all() and not grid.warnings


def test_declared_no_data_loses_no_rim():
    for outside in OUTLINES.values():
        np.testing.assert_array_equal(no_data(np.where(outside, np.nan, anomaly())), outside)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_what_it_gives_with_declared_no_data(method):
    box = np.s_[:44, :48]
    declared, filled = (
        transform(
            survey_of(np.where((ROWS + COLUMNS)[box] < 20, fill, anomaly()[box] + 150), FIELD),
            reduction_to_pole(),
            method=method,
        )
        for fill in (np.nan, 0)
    )
    np.testing.assert_array_equal(filled.values, declared.values)
    assert any("undeclared fill" in warning for warning in filled.findings.warnings)
