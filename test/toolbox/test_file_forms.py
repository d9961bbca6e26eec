"""The same survey gives the same map however it was saved."""

import math

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer, QgsRasterRange
from scipy.io import netcdf_file
from support.geology import Geology, survey_of
from support.measures import error
from support.toolbox import NORTH_UP, UTM, Log, read, result, run, write

from eqlayer.core import Cell, Direction, Scene, prism_anomaly, reduction_to_pole
from eqlayer.core import transform as transform_array
from eqlayer.gridio import raster_reader as reader

# A lossless format may still lack the CRS, and with it a grid convergence of 4e-5 radians.
LOSSLESS = 1e-4
# Values rounded to 0.02 nT.
ROUNDED = 1e-3
# As for a flipped array in the core's tests.
FLIPPED = 5e-3
# Against a closed form, or on cells of another shape, the method's own error comes in.
TRUE = 0.03
X0, _, _, Y0, _, _ = NORTH_UP


def assert_same(sample, source, undo=lambda values: values, log=None, transform=NORTH_UP, limit=LOSSLESS, **more):
    output = run("reducetopole", log, INPUT=source, **sample.angles, **more)["OUTPUT"]
    values = undo(read(output))
    np.testing.assert_array_equal(np.isnan(values), np.isnan(sample.reduced))
    assert error(values, sample.reduced) < limit
    assert gdal.Open(output).GetGeoTransform() == pytest.approx(transform, rel=1e-12)


def around_nodes(sample):
    """The geotransform of cells whose south-western centre is at X0, Y0."""
    return X0 - 50, 100, 0, Y0 + 100 * len(sample.values) - 50, 0, -100


@pytest.mark.usefixtures("either_gdal_mode")
@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("a.ers", "ERS"),
        ("a.grd", "GSAG"),
        ("a.grd", "GSBG"),
        ("a.grd", "GS7BG"),
        ("a.asc", "AAIGrid"),
        ("a.nc", "netCDF"),
        ("a.xyz", "XYZ"),
        ("Carajás ímã 1.tif", "GTiff"),
    ],
)
def test_formats(sample, tmp_path, name, driver):
    assert_same(sample, write(tmp_path / name, sample.values, driver=driver, no_data=-99999))


def test_a_vrt(sample, tmp_path):
    gdal.Translate(str(tmp_path / "a.vrt"), str(sample.path))
    assert_same(sample, tmp_path / "a.vrt")


@pytest.mark.parametrize("scale", [1, 0.01])
def test_gxf(sample, tmp_path, scale):
    rows, columns = sample.values.shape
    header = {
        "POINTS": columns,
        "ROWS": rows,
        "PTSEPARATION": 100,
        "RWSEPARATION": 100,
        "XORIGIN": X0,
        "YORIGIN": Y0,
        "SENSE": 1,
        "TRANSFORM": f"{scale} 0",
        "DUMMY": "-1e32",
    }
    lines = [
        "\n".join("-1e32" if np.isnan(value) else f"{value / scale:.4f}" for value in row)
        for row in sample.values[::-1]
    ]
    (tmp_path / "a.gxf").write_text(
        "".join(f"#{key}\n{value}\n" for key, value in header.items()) + "#GRID\n" + "\n".join(lines) + "\n"
    )
    assert_same(sample, tmp_path / "a.gxf", transform=around_nodes(sample))


def test_gmts_old_one_dimensional_layout(sample, tmp_path):
    rows, columns = sample.values.shape
    with netcdf_file(tmp_path / "a.grd", "w") as file:
        file.createDimension("side", 2)
        file.createDimension("xysize", rows * columns)
        pairs = {
            "x_range": (X0, X0 + 100 * (columns - 1)),
            "y_range": (Y0, Y0 + 100 * (rows - 1)),
            "z_range": (-999, 999),
            "spacing": (100, 100),
        }
        for name, pair in pairs.items():
            file.createVariable(name, "d", ("side",))[:] = pair
        file.createVariable("dimension", "i", ("side",))[:] = columns, rows
        z = file.createVariable("z", "f", ("xysize",))
        z[:], z.scale_factor, z.add_offset, z.node_offset = sample.values.ravel(), 1.0, 0.0, 0
    assert_same(sample, tmp_path / "a.grd", transform=around_nodes(sample))


@pytest.mark.parametrize("order", [1, -1])
def test_netcdf_whose_axes_have_no_attributes(sample, tmp_path, order):
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        for name, size, sign in zip(("northing", "easting"), sample.values.shape, (-1, 1)):
            file.createDimension(name, size)
            file.createVariable(name, "d", (name,))[:] = (5000 + sign * 100.0 * np.arange(size))[
                :: order if sign < 0 else 1
            ]
        file.createVariable("tmi", "f", ("northing", "easting"))[:] = sample.values[::order]
    # GDAL reads such a file from its last row, whose northing is 5000 or the southernmost.
    south = 5050 - 100 * len(sample.values)
    transform = (4950, 100, 0, south, 0, 100) if order > 0 else (4950, 100, 0, 5050, 0, -100)
    assert_same(
        sample,
        tmp_path / "a.nc",
        lambda values: values[::-order],
        transform=transform,
        limit=FLIPPED if order > 0 else LOSSLESS,
    )


@pytest.mark.parametrize("method", [0, 1, 4])
@pytest.mark.parametrize(
    ("arrange", "transform"),
    [
        (np.flipud, (X0, 100, 0, Y0, 0, 100)),
        (np.fliplr, (X0, -100, 0, Y0, 0, -100)),
        (np.transpose, (X0, 0, 100, Y0, -100, 0)),
    ],
)
def test_flipped_and_transposed_grids(sample, tmp_path, method, arrange, transform):
    path = write(tmp_path / "a.tif", arrange(sample.values), transform)
    output = run("reducetopole", INPUT=path, METHOD=method, **sample.angles)["OUTPUT"]
    assert gdal.Open(output).GetGeoTransform() == transform
    assert (
        error(arrange(read(output)), result("reducetopole", INPUT=sample.path, METHOD=method, **sample.angles))
        < FLIPPED
    )


def test_a_rotated_grid(sample, tmp_path):
    sin, cos = 100 * math.sin(0.6), 100 * math.cos(0.6)
    anomaly, pole = Scene(sample.scene.prisms, (70, 70), Cell((cos, sin), (sin, -cos))).fields(sample.field)
    assert (
        error(
            result(
                "reducetopole", INPUT=write(tmp_path / "a.tif", anomaly, (X0, cos, sin, Y0, sin, -cos)), **sample.angles
            ),
            pole,
        )
        < TRUE
    )


def test_scaled_integers_in_a_second_band(sample, tmp_path):
    def scale(dataset):
        dataset.GetRasterBand(2).SetScale(0.02)
        dataset.GetRasterBand(2).SetOffset(24000)

    bands = [np.ones_like(sample.values), np.rint(sample.values / 0.02)]
    log, path = Log(), write(tmp_path / "a.tif", bands, kind=gdal.GDT_Int16, no_data=-32768, edit=scale)
    assert_same(sample, path, log=log, limit=ROUNDED, BAND=2)
    assert log.warned("main field")


@pytest.mark.parametrize(
    "dummy", [np.nan, np.inf, -1e32, 1.70141e38, -99999, -9999, 99999, -32768, float(np.finfo("f4").min)]
)
def test_undeclared_no_data(sample, tmp_path, dummy):
    log = Log()
    assert_same(sample, write(tmp_path / "a.tif", np.where(np.isnan(sample.values), dummy, sample.values)), log=log)
    assert log.warned("dummy") == math.isfinite(dummy)


def test_a_real_value_that_looks_like_a_dummy_is_kept(sample, tmp_path):
    values = np.rint(sample.full * 100)
    values.flat[np.argmin(np.abs(values - 999))] = 999
    assert np.isfinite(result("reducetopole", INPUT=write(tmp_path / "a.tif", values), METHOD=4, **sample.angles)).all()


def test_a_mask_band(sample, tmp_path):
    def mask(dataset):
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * np.isfinite(sample.values).astype("u1"))

    assert_same(sample, write(tmp_path / "a.tif", np.nan_to_num(sample.values), edit=mask))


def test_no_data_and_a_crs_set_on_the_layer(sample, tmp_path):
    size = 100 / 111_000
    layer = QgsRasterLayer(
        str(write(tmp_path / "a.tif", np.nan_to_num(sample.values, nan=7.1), (10, size, 0, 0.02, 0, -size), crs=None))
    )
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(7.1, 7.1)])
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    assert_same(sample, layer, transform=(10, size, 0, 0.02, 0, -size), limit=TRUE)
    found = run("reducetopole", INPUT=layer, METHOD=1, **sample.angles)
    assert found["DEPTH_USED"] == pytest.approx(200, rel=0.01)
    assert gdal.Open(found["OUTPUT"]).GetSpatialRef().GetAuthorityCode(None) == "4326"


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude"),
    [
        ("EPSG:2229", -118, 34),
        ("EPSG:3857", 20, 60),
        ("EPSG:32633", 20, 65),
        ("EPSG:4326", -40, 55),
        ("EPSG:4326", 320, -8),
        ("EPSG:4326", 179.99, -17),
        ("ESRI:54008", 40, 30),
        ("EPSG:3031", 100, -75),
    ],
)
def test_ground_geometry(sample, tmp_path, crs, longitude, latitude):
    """The true places come from a local azimuthal projection; a derivative shows both the scale and true north."""
    local, target = osr.SpatialReference(), osr.SpatialReference()
    local.ImportFromProj4(f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84")
    target.SetFromUserInput(crs)
    target.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    forward = osr.CoordinateTransformation(local, target).TransformPoint
    (x, y, _), across, up = forward(0, 0), forward(1, 0), forward(0, 1)
    steps = [100 * math.hypot(across[axis] - middle, up[axis] - middle) for axis, middle in enumerate((x, y))]
    x = longitude if target.IsGeographic() else x
    transform = (x - 35 * steps[0], steps[0], 0, y + 35 * steps[1], 0, -steps[1])
    rows, columns = np.indices((70, 70)).reshape(2, -1) + 0.5
    centres = np.column_stack([transform[0] + columns * steps[0], transform[3] - rows * steps[1]])
    east, north, _ = np.transpose(
        osr.CoordinateTransformation(target, local).TransformPoints(centres.tolist())
    ).reshape(3, 70, 70)

    def field(direction, shift=0):
        return prism_anomaly(sample.scene.prisms, east, north + shift, field=direction)

    path = write(tmp_path / "a.tif", field(sample.field), transform, crs)
    assert error(result("reducetopole", INPUT=path, **sample.angles), field(Direction(90))) < TRUE
    assert (
        error(result("derivative", INPUT=path, DIRECTION=2), field(sample.field, 0.5) - field(sample.field, -0.5))
        < 0.01
    )


@pytest.mark.parametrize(
    ("transform", "words"),
    [(NORTH_UP, "taken as metres"), ((-50, 0.001, 0, -3, 0, -0.001), "look like degrees"), (None, "not georeferenced")],
)
def test_no_crs_warns(sample, tmp_path, transform, words):
    log = Log()
    assert_same(
        sample,
        write(tmp_path / "a.tif", sample.values, transform, crs=None),
        log=log,
        transform=transform or (0, 1, 0, 0, 0, -1),
    )
    assert log.warned(words)


@pytest.mark.usefixtures("either_gdal_mode")
@pytest.mark.parametrize("extension", ["tif", "ers", "grd", "nc", "asc", "img", "sdat", "gpkg", "bil"])
def test_output_formats(sample, tmp_path, extension):
    output = run("reducetopole", INPUT=sample.path, OUTPUT=tmp_path / f"mapa ç.{extension}", **sample.angles)["OUTPUT"]
    np.testing.assert_allclose(read(output), sample.reduced, rtol=1e-6)
    assert gdal.Open(output).GetGeoTransform() == pytest.approx(NORTH_UP)
    assert not list(tmp_path.glob(".eqlayer*"))


@pytest.mark.parametrize("extension", ["grd", "xyz", "tiff"])
@pytest.mark.parametrize("shape", [(150, 20), (20, 150)])
def test_tall_and_wide_outputs_keep_every_row(tmp_path, extension, shape):
    source = write(tmp_path / "a.tif", np.random.default_rng(0).normal(size=shape))
    saved = result("edgemap", INPUT=source, OUTPUT=tmp_path / f"b.{extension}")
    np.testing.assert_allclose(saved, result("edgemap", INPUT=source), rtol=1e-6)


@pytest.mark.parametrize(
    ("method", "title", "own"), [(0, "Whole-grid", ["REMANENT_BODIES"]), (5, "Linear", ["DAMPING_USED", "DEPTH_USED"])]
)
def test_an_output_records_its_unit_and_every_chosen_value(sample, method, title, own):
    found = run("reducetopole", INPUT=sample.path, METHOD=method, **sample.angles)
    dataset = gdal.Open(found["OUTPUT"])
    assert (dataset.GetRasterBand(1).DataType, dataset.GetRasterBand(1).GetUnitType()) == (gdal.GDT_Float32, "nT")
    assert f"EPSG:{dataset.GetSpatialRef().GetAuthorityCode(None)}" == UTM
    assert dataset.GetMetadataItem("METHOD") == f"{title} equivalent layer"
    for name in (*own, "NOISE_USED", "INCLINATION_USED", "DECLINATION_USED"):
        assert float(dataset.GetMetadataItem(name)) == pytest.approx(found[name])


@pytest.mark.parametrize("method", [0, 1, 4])
def test_a_streamed_file_gives_the_arrays_result(tmp_path, monkeypatch, method):
    monkeypatch.setattr(reader, "KEPT_CELLS", 0)
    values = Geology("patchy", 0, (530, 90), margin=20).anomaly(Direction(30)).astype("f4")
    values[250:262, 30:60] = np.nan
    expected = transform_array(survey_of(values, Direction(30)), reduction_to_pole(), method=method).values
    assert (
        error(
            result(
                "reducetopole",
                INPUT=write(tmp_path / "a.tif", values, crs=None),
                METHOD=method,
                INCLINATION=30,
                DECLINATION=0,
            ),
            expected,
        )
        < 1e-5
    )
