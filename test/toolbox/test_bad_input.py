"""A message with cause and remedy, and nothing lost."""

import shutil
from collections import namedtuple

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer
from support.disk import files_limited_to, package, refused
from support.toolbox import Log, run, write

pytestmark = pytest.mark.usefixtures("either_gdal_mode")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"INCLINATION": 95}, "INCLINATION is '95'.*-90 to 90"),
        ({"DECLINATION": "west"}, "DECLINATION.*not a number"),
        ({"DECLINATION": None}, "Give both INCLINATION and DECLINATION, or"),
        ({"INCLINATION": None, "DECLINATION": None}, "DATE"),
        ({"MAG_INCLINATION": 10}, "Give both MAG_"),
        ({"DATE": "03/04/2005"}, "ambiguous"),
        ({"DATE": "2050-01-01"}, "IGRF-14 covers"),
        ({"BAND": 3}, "no band 3"),
        ({"DEPTH": 0}, "greater than 0"),
        ({"DAMPING": -1}, "DAMPING"),
        ({"METHOD": 1, "WINDOW_SIZE": 8}, "odd sizes"),
        ({"METHOD": 4, "RESIDUAL": "TEMPORARY_OUTPUT"}, "cannot give a RESIDUAL. Use method 0"),
        ({"METHOD": 1, "UNCERTAINTY": "TEMPORARY_OUTPUT"}, "Use method 0"),
        ({"INPUT": "/no/such/grid.tif"}, "does not exist"),
        ({"OUTPUT": "/no/such/folder/out.tif"}, "cannot be written to"),
    ],
)
def test_bad_parameters(sample, change, words):
    refused(words, **{"INPUT": sample.path, **sample.angles, **change})


@pytest.mark.parametrize(
    ("name", "values", "options", "words"),
    [
        ("a.tif", np.full((9, 9), np.nan), {}, "only no-data"),
        ("a.tif", np.full((9, 9), -99999), {}, "only no-data"),
        ("a.tif", np.ones((1, 50)), {}, "at least 4 rows"),
        ("a.tif", np.ones((3, 9, 9)), {"kind": gdal.GDT_Byte}, "picture"),
        ("a.png", np.eye(9), {"kind": gdal.GDT_Byte, "driver": "PNG"}, "picture"),
        ("a.tif", np.eye(9), {"crs": "EPSG:4326"}, "do not lie on the Earth"),
    ],
)
def test_bad_rasters(sample, tmp_path, name, values, options, words):
    refused(words, INPUT=write(tmp_path / name, values, **options), **sample.angles)


def test_a_truncated_file(sample, tmp_path):
    path = write(tmp_path / "a.tif", np.random.default_rng(0).normal(size=(200, 200)))
    path.write_bytes(path.read_bytes()[:80_000])
    refused("damaged", INPUT=path, **sample.angles)


def test_a_sound_file_is_not_called_damaged(sample, tmp_path):
    gdal.Translate(str(tmp_path / "a.vrt"), str(write(tmp_path / "gone.tif", sample.values)))
    write(tmp_path / "half.ers", sample.values, driver="ERS")
    for name in ("gone.tif", "half"):
        (tmp_path / name).unlink()
    package(tmp_path / "points.gpkg", "points")
    (tmp_path / "a.docx").write_bytes(bytes(range(256)))
    (tmp_path / "empty.tif").touch()
    causes = {
        "a.vrt": "refers to is missing",
        "half.ers": "Put 'half' beside it",
        "points.gpkg": "features, not a grid",
        "a.docx": "no grid format",
        "empty.tif": "is empty",
        "": "is a folder",
    }
    for name, words in causes.items():
        assert "damaged" not in refused(words, "edgemap", INPUT=tmp_path / name).replace(str(tmp_path), "")


def test_a_missing_driver_is_named(sample, tmp_path):
    path, driver = write(tmp_path / "a.nc", sample.values, driver="netCDF"), gdal.GetDriverByName("netCDF")
    driver.Deregister()
    try:
        refused("netCDF driver", "edgemap", INPUT=path)
        refused("netCDF driver", "edgemap", INPUT=sample.path, OUTPUT=tmp_path / "b.nc")
    finally:
        driver.Register()


def test_a_web_layer(sample):
    refused("web", INPUT=QgsRasterLayer("type=xyz&url=file:///tiles/{z}/{x}/{y}.png", "tiles", "wms"), **sample.angles)


def test_a_date_without_a_crs(sample, tmp_path):
    refused("Assign a CRS", INPUT=write(tmp_path / "a.tif", sample.values, crs=None), DATE="2005-01-01")


@pytest.mark.parametrize("name", ["out.png", "out.jpg", "out.vrt", "out.gtx", "out.nonsense"])
def test_formats_that_hold_no_floats(sample, tmp_path, name):
    refused("floating-point", INPUT=sample.path, OUTPUT=tmp_path / name, **sample.angles)
    assert not list(tmp_path.iterdir())


def test_a_format_that_would_lose_the_rotation(sample, tmp_path):
    path = write(tmp_path / "a.tif", sample.values, (496_000, 80, 60, 9_600_000, 60, -80))
    refused("rotation", INPUT=path, OUTPUT=tmp_path / "out.asc", **sample.angles)


def test_the_output_may_not_be_an_input(sample, tmp_path):
    path = write(tmp_path / "a.tif", sample.values)
    before = path.read_bytes()
    (tmp_path / "link.tif").symlink_to(path)
    gdal.Translate(str(tmp_path / "a.vrt"), str(path))
    for source, output in (("a.tif", "a.tif"), ("a.tif", "link.tif"), ("a.vrt", "a.tif")):
        refused("overwrite the input", INPUT=tmp_path / source, OUTPUT=tmp_path / output, **sample.angles)
    refused("both named", INPUT=path, OUTPUT=tmp_path / "b.tif", RESIDUAL=tmp_path / "b.tif", **sample.angles)
    assert path.read_bytes() == before


@pytest.fixture
def earlier(tmp_path):
    """Outputs of an earlier run, which must be all that the folder holds afterwards."""
    outputs = {"OUTPUT": tmp_path / "out.tif", "RESIDUAL": tmp_path / "rest.asc", "REPORT": tmp_path / "report.html"}
    for path in outputs.values():
        path.write_text("earlier")
    yield outputs
    assert {path: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(outputs.values(), "earlier")


@pytest.mark.parametrize("method", [0, 1, 2, 3])
def test_cancelling_leaves_earlier_outputs(sample, earlier, method):
    log = Log()
    log.progressChanged.connect(lambda percent: log.cancel())
    assert run("reducetopole", log, INPUT=sample.path, METHOD=method, **sample.angles, **earlier) == {}


def test_a_disk_that_fills_while_writing(sample, earlier):
    with files_limited_to(5000):
        assert "damaged" not in refused("free some space", INPUT=sample.path, **sample.angles, **earlier)


def test_a_disk_that_is_full_already(sample, earlier, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(100))
    refused("too full", INPUT=sample.path, **sample.angles, **earlier)


def test_heights_that_do_not_cover_the_data(sample, tmp_path):
    refused("no value at some cells", INPUT=sample.path, HEIGHT=write(tmp_path / "h.tif", np.eye(20)), **sample.angles)
