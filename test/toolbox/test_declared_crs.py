"""CRSs that files declare, and that GDAL overlooks."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer
from scipy.io import netcdf_file
from support.toolbox import Log, run, write

VALUES = np.random.default_rng(0).normal(size=(12, 10)).astype("<f4")
HEADER = """DatasetHeader Begin
    DataSetType = ERStorage
    DataType = Raster
    ByteOrder = LSBFirst
    CoordinateSpace Begin
        Datum = "{datum}"
        Projection = "{projection}"
        CoordinateType = EN
    CoordinateSpace End
    RasterInfo Begin
        CellType = IEEE4ByteReal
        CellInfo Begin
            Xdimension = {cell}
            Ydimension = {cell}
        CellInfo End
        NrOfLines = 12
        NrOfCellsPerLine = 10
        RegistrationCoord Begin
            Eastings = {x}
            Northings = {y}
        RegistrationCoord End
        NrOfBands = 1
    RasterInfo End
DatasetHeader End
"""
NAMES = [
    ("MGA54", "GDA94", 28354),
    ("TMAMG51", "AGD66", 20251),
    ("TMAMG55", "AGD84", 20355),
    ("SUTM22", "WGS84", 32722),
    ("NUTM09", "NAD83", 26909),
    ("GEODETIC", "GDA94", 4283),
    ("GEODETIC", "WGS84", 4326),
]


def crs_of_result(source, log=None, **more):
    return QgsRasterLayer(run("edgemap", log, INPUT=source, **more)["OUTPUT"]).crs()


def ers(path, projection, datum):
    VALUES.tofile(path.with_suffix(""))
    place = {"x": 140, "y": -21, "cell": 0.001} if projection == "GEODETIC" else {"x": 4e5, "y": 7.7e6, "cell": 100}
    path.write_text(HEADER.format(projection=projection, datum=datum, **place))
    return path


@pytest.mark.usefixtures("either_gdal_mode")
@pytest.mark.parametrize(("projection", "datum", "code"), [*NAMES, ("MGA50", "GDA2020", 7850)])
def test_er_mapper_names_are_read_and_written(tmp_path, projection, datum, code):
    source, output = ers(tmp_path / "a.ers", projection, datum), tmp_path / "b.ers"
    assert crs_of_result(source).authid() == crs_of_result(source, OUTPUT=output).authid() == f"EPSG:{code}"
    # Other programs have only the header.
    (tmp_path / "b.ers.aux.xml").unlink()
    header = gdal.Open(str(output)).GetMetadata("ERS")
    assert (header["PROJ"], header["DATUM"]) == ((f"EPSG:{code}",) * 2 if code == 7850 else (projection, datum))
    assert crs_of_result(output).authid() == f"EPSG:{code}"


def test_an_unknown_er_mapper_name_is_told(tmp_path):
    log = Log()
    assert not crs_of_result(ers(tmp_path / "a.ers", "MINEGRID7", "GDA94"), log).isValid()
    assert log.warned("MINEGRID7 on GDA94")


@pytest.mark.parametrize("ending", ["ers", "grd", "xyz", "asc", "nc"])
def test_a_crs_without_a_name_survives_in_any_format(tmp_path, ending):
    definition = "+proj=tmerc +lon_0=141.5 +k=1 +x_0=500000 +y_0=10000000 +ellps=GRS80 +units=m"
    crs = crs_of_result(write(tmp_path / "a.tif", VALUES, crs=definition), OUTPUT=tmp_path / f"b.{ending}")
    assert set(definition.split()) <= set(crs.toProj().split())


@pytest.mark.parametrize("names", [("lat", "lon"), ("y", "x"), ("latitude", "longitude")])
@pytest.mark.parametrize("units", [("degrees_north", "degrees_east"), ("degree_N", "degree_E"), ("m", "m")])
def test_netcdf_axes_in_degrees(tmp_path, names, units):
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        for name, unit, start, size in zip(names, units, (-21, 140), VALUES.shape):
            file.createDimension(name, size)
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = start + 0.01 * np.arange(size), unit
        file.createVariable("tmi", "f", names)[:] = VALUES
    assert crs_of_result(tmp_path / "a.nc").isGeographic() == (units[0] != "m")


@pytest.mark.parametrize("step", [0.01, 1])
@pytest.mark.parametrize(
    "units", [("degrees_east", "degrees_north"), ("Longitude [degrees_east]", "Latitude [degrees_north]"), None]
)
def test_an_old_gmt_grid_in_degrees(tmp_path, units, step):
    with netcdf_file(tmp_path / "a.grd", "w") as file:
        file.createDimension("side", 2)
        file.createDimension("xysize", VALUES.size)
        for index, (name, start, size) in enumerate((("x_range", 310, 10), ("y_range", -21, 12))):
            variable = file.createVariable(name, "d", ("side",))
            variable[:], variable.units = (start, start + step * (size - 1)), units[index] if units else "user_unit"
        for name, pair in (("z_range", (-9, 9)), ("spacing", (step, step))):
            file.createVariable(name, "d", ("side",))[:] = pair
        file.createVariable("dimension", "i", ("side",))[:] = VALUES.shape[::-1]
        file.createVariable("z", "f", ("xysize",))[:] = VALUES.ravel()
    log = Log()
    assert crs_of_result(tmp_path / "a.grd", log).isGeographic() == bool(units)
    assert log.warned("look like degrees") == (not units)
