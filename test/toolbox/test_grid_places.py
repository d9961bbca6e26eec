"""Grids in kilometres, around a geographic pole, and on a section."""

import struct

import numpy as np
import pytest
import xarray as xr
from osgeo import gdal
from support.disk import refused
from support.measures import error
from support.toolbox import UTM, Log, read, result, run, write

from eqlayer import gridio
from eqlayer.core import Cell, Direction, Prism, Scene, igrf
from eqlayer.gridio.writing.conversion import driver_for


@pytest.mark.parametrize("crs", ["none", "in the file", "assigned"])
def test_a_netcdf_grid_in_kilometres(sample, tmp_path, crs):
    rows, columns = map(np.arange, sample.full.shape)
    axes = {"y": 9599.95 - rows / 10, "x": 496.05 + columns / 10}
    places = {
        name: (name, axis, {"units": "km", "standard_name": f"projection_{name}_coordinate"})
        for name, axis in axes.items()
    }
    grid = xr.Dataset({"tmi": (("y", "x"), sample.full)}, places)
    if crs == "in the file":
        grid["crs"] = (), 0, {"crs_wkt": gridio.wkt_of(UTM)}
        grid["tmi"].attrs["grid_mapping"] = "crs"
    grid.to_netcdf(tmp_path / "a.nc")
    given = {"INPUT": tmp_path / "a.nc", "INPUT_CRS": UTM if crs == "assigned" else None}
    expected = result("derivative", INPUT=write(tmp_path / "a.tif", sample.full), METHOD=4)
    assert error(result("derivative", **given, METHOD=4), expected) < 1e-3
    # The result keeps the unit.
    again = run("continuation", **given, DISTANCE=0, METHOD=4)["OUTPUT"]
    assert error(result("derivative", INPUT=again, METHOD=4), expected) < 1e-3


@pytest.mark.parametrize("side", [60, 61])
@pytest.mark.parametrize(("crs", "sign"), [("EPSG:3031", -1), ("EPSG:3995", 1)])
def test_a_polar_grid_centred_on_the_pole(tmp_path, crs, sign, side):
    """On both grids, the y axis near the pole runs along the meridian of Greenwich, where the field is taken."""
    field = Direction.of(*map(float, igrf(0, sign * 89.999, 2010)))
    scene = Scene((Prism(300, -500, 900, 900, 400, 900),), (side, side), Cell.north_up(100))
    anomaly, pole = scene.fields(field, noise=0.1)
    path, log = write(tmp_path / "a.tif", anomaly, (-50 * side, 100, 0, 50 * side, 0, -100), crs), Log()
    assert error(result("reducetopole", log, INPUT=path, DATE="2010"), pole) < 0.03 and not log.warnings


@pytest.mark.parametrize("part", ['<geo:orientation type="SECTION" azimuth="90"/>', '<geo:crookedpoint sectionx="0"/>'])
def test_a_geosoft_section_is_refused(sample, tmp_path, part):
    header = struct.pack("<5i7d", 4, 2, *sample.full.shape[::-1], 1, 10, 10, 0, -500, 0, 0, 1).ljust(512, b"\0")
    (tmp_path / "a.grd").write_bytes(header + sample.full.astype("<f4").tobytes())
    (tmp_path / "a.grd.xml").write_text(f'<geo:projection wellknown_epsg="32722">{part}</geo:projection>')
    refused("vertical section", "importgeosoft", INPUT=tmp_path / "a.grd", CRS=UTM)
    refused("vertical section", INPUT=tmp_path / "a.grd", **sample.angles)


def test_a_known_ending_wins_over_a_stale_format():
    assert driver_for("a.tif", "AAIGrid").ShortName == "GTiff"
    assert driver_for("a.tif", "COG").ShortName == "COG"


def test_an_ers_file_keeps_its_epsg_code(sample, tmp_path):
    source = write(tmp_path / "a.tif", sample.full, (400_000, 100, 0, 7_750_000, 0, -100), "EPSG:28354")
    path = run("derivative", INPUT=source, METHOD=4, OUTPUT=tmp_path / "a.ers")["OUTPUT"]
    assert gdal.Open(path).GetSpatialRef().GetAuthorityCode(None) == "28354"
    (tmp_path / "a.ers.aux.xml").unlink()
    again = run("derivative", INPUT=path, METHOD=4)["OUTPUT"]
    assert gdal.Open(again).GetSpatialRef().GetAuthorityCode(None) == "28354" and np.isfinite(read(again)).all()
