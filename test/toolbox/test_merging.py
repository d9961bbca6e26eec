"""Surveys cut from one known field, spoiled, and merged again."""

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage
from support.disk import refused
from support.toolbox import UTM, Log, read, run, transformation_between, write

from eqlayer.core import Direction, Prism, prism_anomaly
from eqlayer.core.maps import overlaps as pieces
from eqlayer.gridio import Frame

RNG = np.random.default_rng(1)
BODIES = [
    Prism(
        *RNG.uniform([0, -9000, 300, 300, 400], [18_000, 0, 2000, 2000, 900]), 3000, RNG.normal(), RNG.uniform(0, 180)
    )
    for _ in range(14)
]
X0, Y0 = 491_000, 9_600_000


def field(x, y):
    return prism_anomaly(BODIES, x - X0, y - Y0, field=Direction(60))


def survey(path, west, columns, cell=100, *, north=0, rows=None, spoil=lambda x, y: 0):
    frame = Frame((rows or 9000 // cell, columns), (X0 + west, cell, 0, Y0 + north, 0, -cell))
    x, y = frame.centres(*np.indices(frame.shape))
    return str(write(path, field(x, y) + spoil((x - x.mean()) / 1000, (y - y.mean()) / 1000), frame.transform))


def tilted(x, y):
    return 300 + 2 * x - 3 * y


def merged(*layers, log=None, **more):
    """The result, the truth on its cells, and the corrections."""
    found = run("mergegrids", log, LAYERS=list(layers), CORRECTIONS="TEMPORARY_OUTPUT", **more)
    values = read(found["OUTPUT"])
    frame = Frame(values.shape, gdal.Open(found["OUTPUT"]).GetGeoTransform())
    return values, field(*frame.centres(*np.indices(values.shape))), list(found["CORRECTIONS"].getFeatures())


def seam(values, truth):
    """The worst error in curvature, which any derivative would show, over the truth's RMS curvature."""
    wrong, right = (ndimage.laplace(grid)[3:-3, 3:-3] for grid in (values - truth, truth))
    return np.nanmax(np.abs(wrong)) / right.std()


@pytest.mark.parametrize(("west", "columns", "cell"), [(7530, 70, 150), (8000, 250, 40), (8500, 95, 100)])
def test_a_level_and_a_tilt_are_found_and_reported(tmp_path, west, columns, cell):
    first, log = survey(tmp_path / "a.tif", 0, 90), Log()
    values, truth, rows = merged(first, survey(tmp_path / "b.tif", west, columns, cell, spoil=tilted), log=log)
    assert [(row["level"], row["tilt_east"], row["tilt_north"]) for row in rows] == [
        (0, 0, 0),
        pytest.approx((-300, -2, 3), rel=0.02),
    ]
    assert values.shape == (90, 180) and np.abs(values - truth).max() < 0.02 * truth.std() and seam(values, truth) < 0.3
    np.testing.assert_allclose(values[:, :75], read(first)[:, :75], atol=1e-3)
    assert rows[1]["rms_after"] < 0.5 < 250 < rows[1]["rms_before"] and not log.warnings
    assert any(line.startswith("b: added") for line in log.lines)


@pytest.mark.parametrize(("west", "cell"), [(9000, 100), (9000, 150), (9100, 100)])
def test_neighbours_that_only_touch_or_leave_a_crack(tmp_path, west, cell):
    values, truth, _ = merged(
        survey(tmp_path / "a.tif", 0, 90), survey(tmp_path / "b.tif", west, 60, cell, spoil=tilted)
    )
    assert np.isfinite(values).all() and seam(values, truth) < 0.5


def test_a_difference_that_no_plane_explains_leaves_no_seam(tmp_path):
    bent = survey(tmp_path / "b.tif", 8400, 96, spoil=lambda x, y: 12 * np.sin(y / 1.5))
    values, truth, _ = merged(survey(tmp_path / "a.tif", 0, 90), bent)
    pasted = np.hstack([truth[:, :90], read(bent)[:, 6:]])
    assert seam(values, truth) < 0.03 * seam(pasted, truth)


def test_a_chain_is_tied_through_its_middle_and_a_stray_is_told(tmp_path):
    paths, log = [tmp_path / f"{name}.tif" for name in "abcd"], Log()
    far = survey(paths[3], 0, 20, north=-12_000, rows=20)
    layers = (
        survey(paths[0], 0, 60),
        survey(paths[1], 10_000, 80, spoil=lambda x, y: -70),
        survey(paths[2], 5000, 60, spoil=tilted),
    )
    values, truth, _ = merged(*layers, far, log=log)
    assert np.abs(values - truth)[:90].max() < 0.1 and np.isnan(values[90:120]).all()
    assert len(log.warnings) == 1 and log.warned("'d' does not touch")


def test_a_detailed_survey_keeps_its_detail_inside_a_regional_one(tmp_path):
    detail = survey(tmp_path / "b.tif", 4000, 100, north=-1000, rows=70, spoil=tilted)
    values, truth, _ = merged(survey(tmp_path / "a.tif", 0, 36, 500), detail, CELL_SIZE=100)
    inside = np.s_[35:55, 65:115]
    assert (
        values.shape == (90, 180)
        and ndimage.laplace(values - truth)[inside].std() < 0.01 * ndimage.laplace(truth).std()
    )


def test_another_crs_with_no_data_in_blocks_on_disk(tmp_path, monkeypatch):
    to_utm = transformation_between("EPSG:4326", UTM)
    frame = Frame((75, 90), (-51.015, 0.0011, 0, -3.62, 0, -0.0011))
    places = np.column_stack([axis.ravel() for axis in frame.centres(*np.indices(frame.shape))])
    values = field(*np.transpose(to_utm.TransformPoints(places.tolist()))[:2]).reshape(frame.shape) + 40
    values[30:40, 60:70] = np.nan
    layers = survey(tmp_path / "a.tif", 0, 90), str(write(tmp_path / "b.tif", values, frame.transform, "EPSG:4326"))
    whole, truth, _ = merged(*layers)
    assert np.nanmax(np.abs(whole - truth)) < 0.02 * truth.std() and np.isnan(whole[5:-5, 5:-5]).sum() == pytest.approx(
        149, abs=15
    )
    monkeypatch.setattr(pieces, "BLOCK_SIDE_CELLS", 64)
    np.testing.assert_allclose(merged(*layers, MEMORY_BUDGET=1)[0], whole, atol=0.002 * truth.std())


def test_what_cannot_be_merged(tmp_path):
    first = survey(tmp_path / "a.tif", 0, 30)
    refused("2 to 200", "mergegrids", LAYERS=[first])
    refused("only one has a CRS", "mergegrids", LAYERS=[first, str(write(tmp_path / "b.tif", np.eye(9), crs=None))])
    refused("does not exist", "mergegrids", LAYERS=[first, str(tmp_path / "c.tif")])
    refused("larger CELL_SIZE", "mergegrids", LAYERS=[first, first], CELL_SIZE=0.01)
    refused("overwrite the input", "mergegrids", LAYERS=[str(tmp_path / "b.tif"), first], OUTPUT=first)
