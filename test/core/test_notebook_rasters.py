"""Files and CRSs in a notebook: on GDAL's own bindings, or as pip installs the package, on their stand-ins."""

import numpy as np
import pytest
from support.measures import error

import eqlayer
from eqlayer import core, gridio
from eqlayer.core.numerics.polygons import area_within, contours
from eqlayer.gridio.backend import library
from eqlayer.gridio.crs import crs_named
from eqlayer.gridio.formats.georeference import er_mapper_wkt
from eqlayer.gridio.tables.declared_crs import _from_record

xr, pyproj = pytest.importorskip("xarray"), pytest.importorskip("pyproj")
ANOMALY = core.single_prism().fields(core.Direction(10, -18), noise=0.1)[0][2:-2].astype(np.float32)
ANGLES = {"inclination": 10, "declination": -18, "method": "fourier"}
TRANSFORM = (498_000, 100, 0, 9_600_000, 0, -100)
PROJ_RECORD = "PROJ Own grid  WGS 84  6378137 298.257223563 0 Transverse Mercator 0 -51 0.9996 500000 10000000"


def saved(path, values, no_data=np.nan):
    file = library.RasterFile.create(str(path), (1, *values.shape), TRANSFORM, pyproj.CRS(32722).to_wkt(), no_data)
    file.write(np.s_[0 : len(values), 0 : values.shape[1]], np.float32(values)[None])
    file.close()
    return path


@pytest.mark.filterwarnings("ignore:At an inclination")
def test_a_geotiff_gives_a_geotiff_with_its_cells_its_gaps_and_its_record(tmp_path):
    gap = np.zeros(ANOMALY.shape, bool)
    gap[:4, :6] = True
    source = saved(tmp_path / "a.tif", np.where(gap, -77, ANOMALY), -77)
    pole = eqlayer.read_grid(eqlayer.reduce_to_pole(source, output=tmp_path / "pole.tif", **ANGLES))
    expected = eqlayer.reduce_to_pole(np.where(gap, np.nan, ANOMALY), cell_size=100, **ANGLES)
    assert error(pole.values, expected) < 1e-3 and np.array_equal(np.isnan(pole), gap)
    assert (pole.x[0], pole.y[0], pole.units, pole.quantity) == (498_050, 9_599_950, "nT", "reduced to the pole")
    assert pyproj.CRS(pole.spatial_ref.crs_wkt).to_epsg() == 32722
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.tif", "pole.tif"]


def test_bad_files_are_refused_and_leave_nothing(tmp_path):
    source = saved(tmp_path / "a.tif", ANOMALY)
    (tmp_path / "cut.tif").write_bytes(source.read_bytes()[:2000])
    for grid, output, words in (
        (tmp_path / "none.tif", "b.tif", "does not exist"),
        (tmp_path / "cut.tif", "b.tif", "GeoTIFF|cut short"),
        (source, "a.tif", "overwrite the input"),
        (source, "b.png", "cannot be saved"),
    ):
        with pytest.raises(eqlayer.InputError, match=words):
            eqlayer.reduce_to_pole(grid, output=tmp_path / output, **ANGLES)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.tif", "cut.tif"]


@pytest.mark.filterwarnings("ignore::eqlayer.EqLayerWarning")
def test_a_netcdf_file_in_kilometres_and_an_xyz_grid(tmp_path):
    y, x = 0.1 * np.arange(len(ANOMALY))[::-1], 0.1 * np.arange(ANOMALY.shape[1])
    grid = xr.DataArray(ANOMALY, {"y": ("y", y, {"units": "km"}), "x": ("x", x, {"units": "km"})}, ("y", "x"), "tmi")
    grid.sortby("y").to_netcdf(tmp_path / "a.nc", engine="scipy")
    places = np.meshgrid(1000 * x + 498_000, 1000 * y + 9_600_000)
    np.savetxt(tmp_path / "a.xyz", np.column_stack([part.ravel() for part in (*places, ANOMALY)]), "%.6f")
    expected = eqlayer.derivative(ANOMALY, cell_size=100, method="fourier")
    for name in ("a.nc", "a.xyz"):
        slope = eqlayer.derivative(tmp_path / name, method="fourier", output=tmp_path / "b.tif")
        assert error(eqlayer.read_grid(slope).values, expected) < 1e-3, name


@pytest.mark.parametrize(
    ("made", "code"),
    [
        (lambda: crs_named("SIRGAS 2000 / UTM zone 22S"), 31982),
        (lambda: er_mapper_wkt("SUTM22", "WGS84", "METERS"), 32722),
        (lambda: _from_record(PROJ_RECORD), 32722),
    ],
)
def test_a_crs_that_a_file_describes_places_a_point_as_its_code_does(made, code):
    globe = gridio.Globe.of(made())
    expected = pyproj.Proj(code)(610_000, 9_300_000, inverse=True)
    np.testing.assert_allclose(globe.to_degrees(610_000, 9_300_000), expected, 0, 1e-7)
    assert globe.crs.utm_zone == -22


@pytest.mark.parametrize(
    ("given", "failure", "words"),
    [
        ({"points": np.zeros((50, 3))}, eqlayer.InputError, "no table"),
        ({"points": {"x": [1, 2], "y": [1]}}, eqlayer.InputError, "one length"),
        ({"value_field": "grav"}, eqlayer.InputError, "no column of numbers 'grav'"),
        ({"cell_size": 0}, eqlayer.InputError, "greater than 0"),
        ({"crs": "EPSG:0"}, eqlayer.InputError, "CRS cannot be read"),
        ({"clearance_field": "tmi"}, eqlayer.InputError, "TERRAIN"),
        ({"remanence": 1}, TypeError, "no argument 'remanence'"),
    ],
)
def test_bad_readings_are_refused(given, failure, words):
    east, north = np.indices((10, 40)).reshape(2, -1) * [[200], [50]]
    points = {"x": east + 500_000, "y": north + 9_600_000, "tmi": np.sin(east / 700) + np.cos(north / 500)}
    with pytest.raises(failure, match=words):
        eqlayer.grid_points(**{"points": points, "crs": "EPSG:32722", **given})


def test_contours_of_a_ring_have_the_radii_of_its_closed_form():
    radius = np.hypot(*(np.indices((60, 70)) - np.reshape([30.3, 33.6], (2, 1, 1))))
    rings = sorted(contours(1 - np.abs(radius - 15) / 10, 0.5), key=area_within)
    assert [np.array_equal(ring[0], ring[-1]) for ring in rings] == [True, True]
    for ring, true in zip(rings, (10, 20)):
        np.testing.assert_allclose(np.hypot(*(ring - np.array([30.3, 33.6])).T), true, 0, 0.02)
        assert area_within(ring) == pytest.approx(np.pi * true**2, rel=0.005)


@pytest.mark.parametrize("seed", range(5))
def test_contours_part_the_cells_above_the_level_from_the_rest(seed):
    values = np.pad(np.random.default_rng(seed).random((12, 15)), 1)
    rows, columns = np.indices(values.shape)
    inside = np.zeros(values.shape, bool)
    for ring in contours(values, 0.5):
        for (top, left), (bottom, right) in zip(ring, ring[1:]):  # A ray to the east crosses an odd number of sides.
            if top != bottom:
                crossing = left + (rows + 1e-9 - top) / (bottom - top) * (right - left)
                inside ^= ((top > rows + 1e-9) != (bottom > rows + 1e-9)) & (columns < crossing)
    np.testing.assert_array_equal(inside, values >= 0.5)


@pytest.mark.filterwarnings("ignore::eqlayer.EqLayerWarning")
def test_geodataframes_give_readings_and_take_features():
    geopandas = pytest.importorskip("geopandas")
    north, east = (axis.ravel() for axis in np.meshgrid(np.arange(-2000, 2001, 50), np.arange(-2000, 2001, 200)))
    places = geopandas.points_from_xy(east + 500_000, north + 9_600_000, crs=32722)
    lines = geopandas.GeoDataFrame({"tmi": 1e8 * core.dipole(core.Direction(90)).at(east, north, 500)}, geometry=places)
    field = eqlayer.grid_points(lines.to_crs(4326))
    assert float(field.max()) == pytest.approx(200 * 1e8 / 500**3, rel=0.03)
    table = eqlayer.outlines(field)
    (outline,) = geopandas.GeoDataFrame.from_features(table, table.crs).to_crs(32722).centroid
    assert (outline.x, outline.y) == pytest.approx((500_000, 9_600_000), abs=10)
    with pytest.raises(eqlayer.InputError, match="not all points"):
        eqlayer.grid_points(lines.set_geometry(lines.buffer(1)))
