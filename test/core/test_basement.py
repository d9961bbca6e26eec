"""The depth to the rocks, on seeded surveys over a known top."""

from functools import cache

import numpy as np
import pytest
from support.basement import mapped, surveyed
from support.geology import survey_of

import eqlayer
from eqlayer.core import Direction, InputError, Rocks
from eqlayer.core.maps.depth_comparison import imaged_depths
from eqlayer.core.rocks import depth as depth_module
from eqlayer.core.rocks.depth import Nodes

SURVEYS = [("units", "wedge", 7), ("stocks", "rift", -30), ("strata", "hills", 55), ("mottled", "fault", -12)]


@cache
def found(index):
    rock, top, inclination = SURVEYS[index]
    ground = surveyed(rock, top, 2000 + index, inclination, is_flown=index < 2)
    return ground, mapped(ground)


@pytest.mark.parametrize("index", range(len(SURVEYS)))
def test_the_depth_follows_the_top_and_its_uncertainty_is_honest(index):
    ground, (depth, sigma, _) = found(index)
    one_depth = np.abs(np.log(np.median(ground.top) / ground.top)).mean()
    assert np.abs(np.log(depth / ground.top)).mean() < max(0.6 * one_depth, 0.25)
    assert np.mean(np.abs(depth - ground.top) < 2 * sigma) >= 0.8
    assert np.mean(sigma**2) < 2**2 * np.mean((depth - ground.top) ** 2)


@pytest.mark.parametrize("seed", [2010, 2011])
def test_quiet_rock_looks_deeper_by_less_than_its_uncertainty(seed):
    """The rock is a hundred times weaker than the rest, and its short waves are lost in the noise."""
    ground = surveyed("mottled", "level", seed, 20, is_flown=False, shape=(110, 130), quiet=0.01)
    (depth, sigma, _), quiet = mapped(ground), ground.rock < 0.03 * np.median(ground.rock[ground.rock > 0.05])
    assert 0.3 < quiet.mean() < 0.7
    excess = np.median(depth[quiet]) - np.median(depth[~quiet])
    assert abs(excess) < min(0.75 * np.median(depth[~quiet]), np.median(sigma[quiet]))
    assert np.median(sigma[quiet]) > np.median(sigma[~quiet])


@pytest.mark.parametrize("gaps", ["scattered", "every other row"])
def test_dropouts_do_not_make_the_rocks_shallow(gaps):
    ground = surveyed("units", "level", 2015, 30, is_flown=False, shape=(70, 80), deeper=2)
    whole, rows = np.median(mapped(ground)[0]), np.indices(ground.grid.shape)[0]
    ground.grid[np.random.default_rng(0).random(rows.shape) < 0.08 if gaps == "scattered" else rows % 2 == 1] = np.nan
    depth = mapped(ground)[0]
    assert 0.9 < np.nanmedian(depth) / whole < (1.1 if gaps == "scattered" else 1.35)
    np.testing.assert_array_equal(np.isnan(depth), np.isnan(ground.grid))


def test_known_depths_pull_the_surface_through_them():
    ground, (unaided, sigma, _) = found(1)
    places = np.random.default_rng(0).integers(0, ground.top.shape, (25, 2))
    at = tuple(places.T)
    known = np.column_stack([places, ground.top[at]])
    depth, spread, findings = mapped(ground, Rocks(known_depths=known))
    np.testing.assert_allclose(depth[at], ground.top[at], rtol=0.04)
    assert np.abs(depth - ground.top).mean() < 0.75 * np.abs(unaided - ground.top).mean()
    assert np.median(spread[at] / sigma[at]) < 0.5 and np.mean(np.abs(depth - ground.top) < 2 * spread) >= 0.8
    assert findings.chosen["left_out_error"].value == pytest.approx(np.std(depth - ground.top), rel=0.6)


def test_the_error_when_left_out_is_that_of_a_run_without_it():
    ground = surveyed("units", "hills", 2020, 40, is_flown=False, shape=(60, 70))
    known = np.array([[10, 12, 380], [30, 40, 520], [50, 20, 450.0]])
    without = [mapped(ground, Rocks(known_depths=np.delete(known, one, 0)))[0] for one in range(3)]
    errors = [depth[int(row), int(column)] - given for depth, (row, column, given) in zip(without, known)]
    stated = mapped(ground, Rocks(known_depths=known))[2].chosen["left_out_error"].value
    assert stated == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=1e-3)


def test_blocks_of_nodes_leave_no_seam(monkeypatch):
    ground, (whole, *_) = found(3)
    monkeypatch.setattr(depth_module, "BLOCK_SIDE_NODES", 12)
    np.testing.assert_allclose(mapped(ground)[0], whole, rtol=0.05)


def test_nodes_give_a_plane_exactly():
    rows, columns = np.meshgrid(np.linspace(0, 40, 9), np.linspace(0, 60, 7), indexing="ij")
    nodes, inner = Nodes(2 * rows - columns, (41, 61)), np.s_[5:36, 10:51]
    np.testing.assert_allclose(nodes[inner], np.subtract(*(np.mgrid[inner].T * (2, 1)).T), atol=1e-3)
    assert nodes.at(np.array([7.5]), np.array([33.25])) == pytest.approx(-18.25, abs=1e-3)


def test_source_parameter_imaging_finds_a_contact():
    values = 200 * np.arctan((np.indices((50, 60))[1] - 30) * 100 / 400)
    _, columns, depths = imaged_depths(survey_of(values))
    assert np.median(columns) == 30 and np.median(depths[columns == 30]) == pytest.approx(400, rel=0.1)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"known_depths": [(5, 5, 0)]}, "at or above the sensor"),
        ({"known_depths": [(500, 5, 300)]}, "None of the KNOWN_DEPTHS"),
        ({"known_depths": [(5, 5)]}, "three numbers"),
        ({"known_depths": [(5, 5, 300)] * 1001}, "limit is 1,000"),
        ({"elevation": True}, "Give HEIGHT"),
        ({"thickness": -1}, "greater than 0"),
        ({"method": "fourier"}, "Use method 0"),
        ({"method": "fourier"}, "Use method 0 or 5"),
    ],
)
def test_a_notebook_is_told_what_is_wrong(more, words):
    with pytest.raises(InputError, match=words):
        eqlayer.basement_depth(np.eye(20), inclination=20, declination=0, cell_size=100, **more)


def test_an_xarray_grid_takes_known_depths_and_a_top_in_its_own_coordinates():
    import xarray

    scene, given = eqlayer.core.single_prism(), {"inclination": 30, "declination": 0, "thickness": 600}
    axis = 100.0 * np.arange(41)
    # Its rows run north, and its first dimension is the easting.
    grid = xarray.DataArray(scene.fields(Direction(30), noise=0.1)[0][::-1].T, {"x": 5e5 + axis, "y": 8e6 + axis})
    depth, elevation = eqlayer.basement_depth(
        grid, known_depths=[(500_600, 8_003_000, 310)], height=0 * grid + 900, elevation=True, **given
    )
    assert float(depth.sel(x=500_600, y=8_003_000)) == pytest.approx(310, rel=0.01) and depth.attrs["units"] == "m"
    np.testing.assert_allclose(elevation, 900 - depth, atol=0.01)
    values, top = eqlayer.susceptibility(
        grid, field_intensity=25_000, sources=1, depth_grid=depth, output_depth=True, **given
    )
    np.testing.assert_allclose(top, depth)
    assert (
        float(values[18:23, 18:23].mean()) == pytest.approx(4e-7 * np.pi / 25e-6, rel=0.3) and top.attrs["units"] == "m"
    )
