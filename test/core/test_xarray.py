"""The one-line calls on xarray grids, however they lie."""

import re
import sys
import warnings

import numpy as np
import pytest
import xarray as xr
from support.measures import error

import eqlayer
from eqlayer import core
from eqlayer.gridio import backend, crs
from eqlayer.gridio.backend import with_rasterio

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FIELD, ANGLES = core.Direction(30, -20), {"inclination": 30, "declination": -20}
SCENE = core.Scene((core.Prism(300, -200, 500, 600, 300, 700),), (40, 30), core.Cell.north_up(120, 80))
ANOMALY, POLE = SCENE.fields(FIELD, noise=0.2)
EAST, NORTH = SCENE.coordinates
GRID = xr.DataArray(
    ANOMALY, {"northing": 9e6 + NORTH[:, 0], "easting": 5e5 + EAST[0], "upward": 80.0}, ("northing", "easting"), "tmi"
)
BACKWARDS = slice(None, None, -1)


@pytest.fixture
def any_place():
    """For tests that lay the scene where the IGRF has other angles. pytest resets the filter after each test."""
    warnings.filterwarnings("ignore", "The IGRF has not had")


def reduce(grid, method="fourier", **more):
    return eqlayer.reduce_to_pole(grid, method=method, **{**ANGLES, **more})


EXPECTED = np.asarray(reduce(ANOMALY, cell_size=(120, 80)))


def with_units(grid, units, metres):
    return grid.assign_coords({dim: (dim, grid[dim].values / metres, {"units": units}) for dim in grid.dims})


def in_degrees(longitude, latitude):
    """A degree of latitude and of longitude at 60° on WGS 84, from the usual series."""
    assert abs(latitude) == 60
    places = {"lat": latitude + NORTH[:, 0] / 111_412, "lon": (longitude + EAST[0] / 55_800 + 180) % 360 - 180}
    return xr.DataArray(ANOMALY, places, ("lat", "lon"))


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("flipped", [(), ("northing",), ("easting",), ("northing", "easting")])
def test_any_order_of_rows_and_dimensions(flipped, transposed):
    grid = GRID.isel(dict.fromkeys(flipped, BACKWARDS))
    grid = grid.T if transposed else grid
    before, pole = grid.copy(deep=True), reduce(grid, "whole_grid")
    assert pole.dims == grid.dims and pole.coords.to_dataset().identical(grid.coords.to_dataset())
    assert grid.identical(before) and pole.attrs["misfit"] > 0
    assert error(pole.reindex_like(GRID).transpose(*GRID.dims).values, POLE) < 0.05


@pytest.mark.parametrize(
    "form",
    [
        GRID.rename(easting="X", northing="Y"),
        GRID.expand_dims(band=[1]),
        with_units(GRID, "km", 1000),
        with_units(GRID, "feet", 0.3048),
        xr.DataArray(ANOMALY, [("a", NORTH[:, 0], {"axis": "Y"}), ("b", EAST[0], {"axis": "X"})]),
        xr.DataArray(ANOMALY, {"easting": (("y", "x"), EAST), "northing": (("y", "x"), NORTH)}, ("y", "x")),
        GRID.assign_coords(longitude=(GRID.dims, EAST / 1e5), latitude=(GRID.dims, NORTH / 1e5)),
        GRID.copy(data=(ANOMALY - 7) / 0.5).assign_attrs(scale_factor=0.5, add_offset=7),
        in_degrees(20, 60),
        in_degrees(180, -60),
    ],
)
def test_other_forms_give_the_same_map(any_place, form):
    pole = reduce(form)
    assert pole.shape == form.shape and "scale_factor" not in pole.attrs
    np.testing.assert_allclose(pole.values.squeeze(), EXPECTED, atol=1e-4 * EXPECTED.max())


def test_dimensions_without_coordinates_need_a_cell_size():
    grid = xr.DataArray(ANOMALY.T, dims=("x", "y"))
    np.testing.assert_array_equal(reduce(grid, cell_size=(120, 80)).T, EXPECTED)
    with pytest.raises(eqlayer.InputError, match="needs cell_size"):
        reduce(grid)


@pytest.mark.parametrize("angle", [0.5, 2.0, 4.0])
def test_a_rotated_grid(angle):
    sin, cos = 100 * np.sin(angle), 100 * np.cos(angle)
    scene = core.Scene(SCENE.prisms, (40, 44), core.Cell((cos, sin), (sin, -cos)))
    anomaly = scene.fields(FIELD)[0]
    places = {name: (("y", "x"), axis) for name, axis in zip(("easting", "northing"), scene.coordinates)}
    grid = xr.DataArray(anomaly, {**places, "y": np.arange(40), "x": np.arange(44)}, ("y", "x"))
    expected = core.transform(core.Survey(anomaly, core.Site(scene.cell, FIELD)), core.reduction_to_pole(), method=4)
    assert error(reduce(grid).values, expected.values) < 5e-3  # as for any flipped array


def test_a_declared_fill_value_is_no_data():
    holes = EAST + NORTH > 2000
    filled = GRID.copy(data=np.where(holes, 12.5, ANOMALY)).assign_attrs(_FillValue=12.5)
    np.testing.assert_array_equal(reduce(filled), reduce(GRID.where(~holes)))


def test_a_date_gives_the_igrfs_direction_and_intensity():
    east, north, down = map(float, core.igrf(20, 60, 2004.5))
    found = eqlayer.susceptibility(in_degrees(20, 60), date="2004-07-02", method="fourier", sources=0).attrs
    assert found["inclination"] == pytest.approx(np.degrees(np.arctan2(down, np.hypot(east, north))))
    assert found["field_intensity"] == pytest.approx(np.linalg.norm([east, north, down]))


def test_heights_are_matched_by_their_coordinates():
    grid, height = GRID[BACKWARDS], GRID.copy(data=500 + 30 * np.sin(NORTH / 500) + EAST / 100)
    expected = reduce(ANOMALY, "iterative", cell_size=(120, 80), height=height.values)[BACKWARDS]
    for given in (height.T, height.values[BACKWARDS]):
        np.testing.assert_array_equal(reduce(grid, "iterative", height=given), expected)
    # Midway between these cells, bilinear interpolation gives the first ones back, since they are a plane along x.
    shifted = height.assign_coords(easting=height.easting - 60) - 0.6
    wider = xr.concat(
        [shifted, shifted.isel(easting=[-1]).assign_coords(easting=shifted.easting.values[-1:] + 120) + 1.2], "easting"
    )
    np.testing.assert_allclose(reduce(grid, "iterative", height=wider), expected, atol=1e-3)


def test_a_result_can_be_saved_though_its_input_was_packed(tmp_path):
    GRID.to_netcdf(tmp_path / "a.nc", encoding={"tmi": {"dtype": "int16", "scale_factor": 0.1, "_FillValue": -32768}})
    slope = eqlayer.derivative(xr.load_dataarray(tmp_path / "a.nc"), method="fourier")
    slope.to_netcdf(tmp_path / "b.nc")
    assert xr.load_dataarray(tmp_path / "b.nc").identical(slope)


def test_unnamed_degrees_are_warned_of():
    with pytest.warns(eqlayer.EqLayerWarning, match="look like degrees"):
        reduce(in_degrees(20, 60).rename(lon="x", lat="y"))


@pytest.fixture
def without_gdal(monkeypatch):
    for module in (backend, crs):
        monkeypatch.setattr(module, "library", with_rasterio)
    crs.read_crs.cache_clear()
    yield
    crs.read_crs.cache_clear()


def test_a_crs_without_gdal_and_pyproj(any_place, monkeypatch, without_gdal):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.warns(eqlayer.EqLayerWarning, match="without GDAL or pyproj"):
        np.testing.assert_array_equal(reduce(GRID.assign_attrs(crs="EPSG:32722")), EXPECTED)
    lonlat = in_degrees(20, 60).rename(lon="x", lat="y").assign_coords(crs=((), 0, {"crs_wkt": 'GEOGCS["WGS 84"]'}))
    np.testing.assert_array_equal(reduce(lonlat), reduce(in_degrees(20, 60)))


@pytest.mark.parametrize(
    ("grid", "more", "words"),
    [
        (GRID.to_dataset(), {}, r"grid\['tmi'\]"),
        (GRID.expand_dims(band=[1, 2]), {}, "Select one map"),
        (GRID.rename(easting="a", northing="b"), {}, "where east and north lie"),
        (GRID.drop_vars("easting"), {"cell_size": 100}, "both their coordinates"),
        (GRID.drop_isel(easting=7), {}, "unevenly spaced"),
        (GRID.rename(easting="lon", northing="lat"), {}, "latitudes"),
        (with_units(GRID, "furlong", 201), {}, "furlong"),
        (GRID, {"cell_size": 100}, "120 x 80 m"),
    ],
)
def test_a_doubtful_grid_is_refused(grid, more, words):
    with pytest.raises(eqlayer.InputError, match=words):
        reduce(grid, **more)


def test_the_core_does_not_ignore_coordinates_in_silence():
    with pytest.raises(eqlayer.InputError, match="reduce_to_pole"):
        core.transform(core.Survey(GRID, core.Site(SCENE.cell, FIELD)), core.reduction_to_pole())


@pytest.mark.parametrize("turn", [lambda grid: grid, lambda grid: grid[BACKWARDS], lambda grid: grid[:, BACKWARDS].T])
@pytest.mark.parametrize("metres", [1, 1000])
def test_places_are_given_in_the_grids_own_coordinates(turn, metres):
    """The body and the spike lie off the middle, so a mirrored place would be far from the true one."""
    scene = core.Scene((core.Prism(500, -700, 500, 600, 300, 700),), SCENE.shape, SCENE.cell)
    values = scene.fields(FIELD, core.Direction(-40, 60), noise=0.2)[0]
    values[5, 4] += 500
    grid = turn(with_units(GRID.copy(data=values), "m" if metres == 1 else "km", metres))
    with pytest.warns(eqlayer.EqLayerWarning):
        warned, separated = (reduce(grid, "whole_grid", remanence=option).attrs for option in (0, 1))

    def place(text):
        return metres * np.array(re.search(r"x ([\d.]+), y ([\d.]*\d)", text).groups(), float) - (5e5, 9e6)

    spike, remanence = warned["warnings"].split("\n")
    np.testing.assert_allclose(place(spike), (EAST[5, 4], NORTH[5, 4]), atol=10)
    np.testing.assert_allclose([place(remanence), place(separated["bodies"])], [(500, -700)] * 2, atol=120)


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("km", 1000), ("kilometres", 1000), ("feet", 0.3048), ("ftUS", 1200 / 3937), ("0.3048 metre", 0.3048)],
)
def test_a_derivative_is_per_metre_whatever_the_coordinates_unit(unit, metres):
    """A pole map would not show a wrong scale, since the reduction is the same at any size."""
    expected = eqlayer.derivative(ANOMALY, "east", cell_size=(120, 80), method="fourier")
    assert error(eqlayer.derivative(with_units(GRID, unit, metres), "east", method="fourier").values, expected) < 1e-6


def in_crs(pyproj, code, centre, metres=1.0):
    """`GRID` around a place, on the CRS's own axes, and the angle from true north to its y axis."""
    crs = pyproj.CRS.from_epsg(code)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*centre)
    places = {"y": y + NORTH[:, 0] / metres, "x": x + EAST[0] / metres, "crs": ((), 0, crs.to_cf())}
    return xr.DataArray(ANOMALY, places, ("y", "x"), "tmi"), pyproj.Proj(crs).get_factors(*centre).meridian_convergence


@pytest.mark.parametrize("unit", [{}, {"units": "0.30480060960121924 metre"}, {"units": "US_survey_foot"}])
def test_pyproj_gives_a_date_and_feet_their_meaning(pyproj, without_gdal, unit):
    grid, _ = in_crs(pyproj, 2229, (-118, 34.5), 1200 / 3937)
    grid = grid.assign_coords({dim: grid[dim].assign_attrs(unit) for dim in grid.dims})
    expected = eqlayer.derivative(ANOMALY, "down", cell_size=(120, 80), method="fourier")
    assert error(eqlayer.derivative(grid, "down", method="fourier").values, expected) < 1e-3
    found = eqlayer.reduce_to_pole(grid, date="2010", method="fourier").attrs
    assert found["inclination"] == pytest.approx(core.Direction.of(*core.igrf(-118, 34.5, 2010)).inclination, abs=0.01)


def test_a_crs_that_xarray_left_in_the_file_is_fetched(any_place, pyproj, tmp_path):
    grid, convergence = in_crs(pyproj, 32633, (20.5, 60))
    grid.assign_attrs(grid_mapping="crs").to_dataset().reset_coords("crs").to_netcdf(tmp_path / "a.nc")
    opened = xr.load_dataset(tmp_path / "a.nc")["tmi"]
    opened.encoding.setdefault("source", str(tmp_path / "a.nc"))  # As xarray's netCDF4 reader does, unlike scipy's.
    assert "crs" not in opened.coords and convergence > 4
    assert error(reduce(opened, declination=-20 + convergence).values, EXPECTED) < 2e-3
    (tmp_path / "a.nc").unlink()
    with pytest.warns(eqlayer.EqLayerWarning, match="decode_coords"):
        reduce(opened)


def test_a_map_records_what_it_is_through_a_saved_file(tmp_path):
    eqlayer.reduce_to_pole(in_degrees(20, 60), date="2004-07-02", method="fourier").to_netcdf(tmp_path / "a.nc")
    higher = eqlayer.continuation(xr.load_dataarray(tmp_path / "a.nc"), 50, method="fourier")
    found = eqlayer.susceptibility(higher, method="fourier", sources=0).attrs
    assert (found["inclination"], float(found["date"])) == (90, 2004.5) and "already reduced" in found["notes"]
    assert found["field_intensity"] == pytest.approx(np.linalg.norm(core.igrf(20, 60, 2004.5)))


def test_an_array_records_what_it_is():
    pole = reduce(ANOMALY, "whole_grid", cell_size=(120, 80))
    with pytest.warns(eqlayer.EqLayerWarning, match="already reduced"):
        assert error(reduce(pole, cell_size=(120, 80)), pole) < 1e-3
    with pytest.warns(eqlayer.EqLayerWarning, match="tilt angle"):
        reduce(eqlayer.edge_map(pole, cell_size=(120, 80)), cell_size=(120, 80))
