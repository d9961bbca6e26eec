"""The one-line calls where GDAL is installed give what the toolbox gives."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from osgeo import gdal
from qgis.core import QgsVectorLayer
from support.measures import error
from support.toolbox import Log, read, result, run, write

import eqlayer

ANGLES = {"inclination": 25, "declination": -20}


@pytest.mark.usefixtures("either_gdal_mode")
@pytest.mark.filterwarnings("ignore::eqlayer.EqLayerWarning")  # The sample is not of that date's direction.
def test_files_have_the_inputs_place_and_the_runs_record(sample, tmp_path):
    height = write(tmp_path / "height.tif", 500 + 0.5 * np.indices(sample.values.shape)[0])
    pole, residual = eqlayer.reduce_to_pole(
        sample.path, date="2004-08-15", height=height, output=tmp_path / "a.tif", residual=str(tmp_path / "b.ers")
    )
    ours, source = gdal.Open(str(pole)), gdal.Open(str(sample.path))
    assert (ours.GetGeoTransform(), ours.GetProjection()) == (source.GetGeoTransform(), source.GetProjection())
    assert ours.GetMetadataItem("DATE") == "2004.620"
    assert pole.attrs["misfit"] == pytest.approx(float(ours.GetMetadataItem("MISFIT")), rel=1e-9)
    np.testing.assert_array_equal(np.isnan(read(residual)), np.isnan(sample.values))
    assert not list(tmp_path.glob(".eqlayer*"))


@pytest.mark.parametrize("call", ["basement_depth", "diagnostics", "damping_search"])
def test_a_report_has_its_figures(sample, tmp_path, call):
    getattr(eqlayer, call)(eqlayer.read_grid(sample.path), report=tmp_path / "a.html", **ANGLES)
    assert "<figure>" in (tmp_path / "a.html").read_text("utf-8")


def test_one_result_is_the_next_ones_input(sample, tmp_path):
    pole = eqlayer.reduce_to_pole(sample.path, output=tmp_path / "pole.tif", **ANGLES)
    slope = eqlayer.derivative(pole, output=tmp_path / "slope.tif")
    np.testing.assert_array_equal(read(slope), result("derivative", INPUT=pole.path))
    assert slope.attrs["units"] == "nT/m"
    assert len({pole, slope}) == 2  # xarray keeps open files by the hash of their path


def test_a_failed_call_leaves_every_file_as_it_was(sample, tmp_path):
    def cancel(fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    source, earlier = write(tmp_path / "a.tif", sample.values), write(tmp_path / "b.tif", sample.full)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for more, failure, words in (
        ({"output": source}, eqlayer.InputError, "overwrite the input"),
        ({"output": earlier, "residual": earlier}, eqlayer.InputError, "Two outputs"),
        ({"output": earlier, "progress": cancel}, KeyboardInterrupt, None),
    ):
        with pytest.raises(failure, match=words):
            eqlayer.reduce_to_pole(source, **ANGLES, **more)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_readers_warnings_are_issued(sample, tmp_path):
    source = write(tmp_path / "a.tif", np.nan_to_num(sample.values, nan=-99999), crs=None)
    with pytest.warns(eqlayer.EqLayerWarning) as caught:
        eqlayer.reduce_to_pole(source, output=tmp_path / "b.tif", method="fourier", **ANGLES)
    assert ["dummy" in str(caught[0].message), "no CRS" in str(caught[1].message)] == [True, True]


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:32633", (750_000, 100, 0, 7_200_000, 0, -100)),  # 5° from true north
        ("EPSG:2229", (6_500_000, 328, 0, 1_800_000, 0, -328)),  # feet
        ("EPSG:4326", (20, 0.0018, 0, 60, 0, -0.0009)),
    ],
)
def test_an_xarray_grid_with_a_crs_is_measured_as_its_file_is(sample, tmp_path, crs, transform):
    path = write(tmp_path / "a.tif", sample.values, transform, crs)
    rows, columns = (np.arange(size) + 0.5 for size in sample.values.shape)
    places = {"y": transform[3] + transform[5] * rows, "x": transform[0] + transform[1] * columns}
    grid = xr.DataArray(sample.values, places, ("y", "x"))
    grid = grid.assign_coords(spatial_ref=((), 0, {"crs_wkt": gdal.Open(str(path)).GetProjection()}))
    pole = eqlayer.reduce_to_pole(grid[::-1].T, date=2004.5, method="fourier").T[::-1]
    assert error(pole.values, result("reducetopole", INPUT=path, DATE="2004.5", METHOD=4)) < 1e-5


@pytest.mark.parametrize(
    ("algorithm", "parameters", "call", "words"),
    [
        ("cleangrid", {}, eqlayer.clean_grid, "no flight lines"),
        ("continuation", {"DISTANCE": 0}, partial(eqlayer.continuation, distance=0), "distance is 0"),
    ],
)
def test_the_toolboxs_warnings_and_notes_reach_a_notebook(sample, tmp_path, algorithm, parameters, call, words):
    log = Log()
    run(algorithm, log, INPUT=sample.path, **parameters)
    for grid, more in ((sample.path, {"output": tmp_path / "a.tif"}), (sample.values, {"cell_size": 100})):
        with pytest.warns(eqlayer.EqLayerWarning, match=words):
            attrs = call(grid, **more).attrs
        assert attrs["warnings"].split("\n") == log.warnings
        assert "sensor's path" in attrs["notes"] and attrs["notes"] in log.lines


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("km", 1000), ("ft", 0.3048), ("US survey foot", 1200 / 3937)])
@pytest.mark.parametrize(("crs", "crs_metres"), [("EPSG:32611", 1), ("EPSG:2229", 1200 / 3937)])
def test_coordinates_in_another_unit_than_their_crs_lie_where_the_file_does(
    sample, tmp_path, unit, metres, crs, crs_metres
):
    """A derivative is per metre, so it shows the cells' size. The IGRF's angles show their place."""
    corner, step = (4e5, 38e5) if crs_metres == 1 else (2e6, 5.5e5), 100 / crs_metres
    path = write(
        tmp_path / "a.tif", sample.values, (corner[0] / crs_metres, step, 0, corner[1] / crs_metres, 0, -step), crs
    )
    rows, columns = (100 * np.arange(size) + 50 for size in sample.values.shape)
    places = {"y": corner[1] - rows, "x": corner[0] + columns}
    grid = xr.DataArray(
        sample.values, {name: (name, at / metres, {"units": unit}) for name, at in places.items()}, ("y", "x")
    )
    grid.attrs["crs"] = crs
    assert error(eqlayer.derivative(grid, method="fourier").values, result("derivative", INPUT=path, METHOD=4)) < 1e-5
    inclination = eqlayer.reduce_to_pole(grid, date=2004.5, method="fourier").attrs["inclination"]
    assert inclination == pytest.approx(run("reducetopole", INPUT=path, DATE="2004.5", METHOD=4)["INCLINATION_USED"])


def test_a_plot_draws_the_shaded_picture_in_its_place(sample):
    from matplotlib.figure import Figure
    from osgeo import gdal

    picture = gdal.Open(run("shadedmap", INPUT=sample.path, AZIMUTH=300)["OUTPUT"]).ReadAsArray()
    axes = eqlayer.plot(eqlayer.read_grid(sample.path).sortby("y"), Figure().subplots(), azimuth=300)
    np.testing.assert_allclose(np.moveaxis(axes.get_images()[0].get_array(), -1, 0), picture, 0, 1)
    assert (*axes.get_xlim(), axes.get_ylim()[1]) == pytest.approx((496_000, 501_200, 9_600_000))


def test_a_table_goes_to_a_file(sample, tmp_path):
    saved = eqlayer.outlines(eqlayer.read_grid(sample.path).clip(0), output=tmp_path / "a.gpkg")
    layer = QgsVectorLayer(str(saved))
    areas = [(one["area"], one.geometry().area()) for one in layer.getFeatures()]
    assert layer.crs().authid() == "EPSG:32722" and areas
    np.testing.assert_allclose(*zip(*areas), rtol=2e-3)  # UTM's scale is 0.9996.
