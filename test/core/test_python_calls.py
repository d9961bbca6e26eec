"""The tools in Python, on tables and xarray grids, against closed forms."""

import numpy as np
import pytest
from support.drone import Drone, stamps, variation
from support.measures import error

import eqlayer
from eqlayer import core

pd, xr = pytest.importorskip("pandas"), pytest.importorskip("xarray")
pytestmark = [pytest.mark.usefixtures("pyproj"), pytest.mark.filterwarnings("ignore::eqlayer.EqLayerWarning")]
UTM, EAST, NORTH = "EPSG:32722", 500_000, 9_600_000
FIELD, REMANENT, ANGLES = core.Direction(25, -20), core.Direction(-40, 60), {"inclination": 25, "declination": -20}
SCENE = core.single_prism()


def placed(values):
    """Its southern row comes first."""
    east, north = SCENE.coordinates
    return xr.DataArray(values, {"y": NORTH + north[:, 0], "x": EAST + east[0]}, ("y", "x"), attrs={"crs": UTM})[::-1]


def flown(magnetization=None, heights=0.0):
    north, east = (axis.ravel() for axis in np.meshgrid(np.arange(-2000, 2001, 50), np.arange(-2000, 2001, 200)))
    up = heights * np.sin(east / 700)
    values = core.prism_anomaly(SCENE.prisms, east, north, up, field=FIELD, magnetization=magnetization)
    return pd.DataFrame({"x": EAST + east, "y": NORTH + north, "tmi": values}), up


def true_field(grid, field, upward=0.0):
    return core.prism_anomaly(SCENE.prisms, *np.meshgrid(grid.x - EAST, grid.y - NORTH), upward, field=field)


@pytest.mark.parametrize("form", ["path", "frame", "dict", "flights", "imported"])
def test_the_pole_map_from_any_form_of_table(form, tmp_path):
    table = flown()[0]
    table.loc[40, "tmi"], table.loc[90, "tmi"] = -99999, 5000
    table.to_csv(tmp_path / "lines.csv", index=False)
    before, points = (
        table.copy(),
        {
            "path": lambda: tmp_path / "lines.csv",
            "frame": lambda: table,
            "dict": lambda: {name: table[name].to_numpy() for name in table},
            "flights": lambda: [table[:810], table[810:]],
            "imported": lambda: eqlayer.read_lines(tmp_path / "lines.csv"),
        }[form](),
    )
    pole, anomaly, set_aside = eqlayer.reduce_points(points, crs=UTM, anomaly=True, set_aside=True, **ANGLES)
    assert error(pole.values, true_field(pole, core.Direction(90))) < 0.1
    assert error(anomaly.values, true_field(pole, FIELD)) < 0.03
    wild = set_aside["value"] == 5000
    assert (*set_aside["x"][wild], *set_aside["y"][wild]) == tuple(table.loc[90, ["x", "y"]])
    assert "dummies" in pole.attrs["warnings"] and table.equals(before)


def test_a_geodataframes_z_is_the_sensors_elevation():
    geopandas, (table, up) = pytest.importorskip("geopandas"), flown(heights=100)
    points = geopandas.GeoDataFrame(
        table[["tmi"]], geometry=geopandas.points_from_xy(table.x, table.y, 500 + up), crs=UTM
    )
    grid = eqlayer.grid_points(points, output_height=650)
    assert error(grid.values, true_field(grid, FIELD, 150)) < 0.03


def test_rock_values_from_lines_come_with_their_top():
    _, rocks, depth = eqlayer.reduce_points(
        flown()[0], crs=UTM, magnetization=True, output_depth=True, thickness=600, **ANGLES
    )
    middle = {"x": slice(EAST - 200, EAST + 200), "y": slice(NORTH + 200, NORTH - 200)}
    assert float(depth.sel(middle).mean()) == pytest.approx(300, rel=0.3)
    assert float(rocks.sel(middle).mean()) == pytest.approx(1, rel=0.3) and abs(rocks[:15].mean()) < 0.05


@pytest.mark.parametrize("clock", ["text", "datetime", "zoned index"])
def test_corrected_readings_have_the_base_stations_variation(clock):
    drone = Drone(6, lines=8, whole=True)
    places, seconds = drone.places + 2 * drone.travel + EAST + NORTH * 1j, np.arange(-60, drone.seconds[-1] + 60)
    total = drone.values + 25_500 + variation(drone.seconds)
    log = pd.DataFrame({"time": stamps(drone.seconds), "x": places.real, "y": places.imag, "mag": total})
    base = pd.DataFrame({"time": stamps(seconds), "mag": 25_000 + variation(seconds)})
    if clock != "text":
        log["time"] = pd.to_datetime(log["time"], utc=True).dt.tz_localize(None)
    if clock == "zoned index":
        log = log.set_index("time").tz_localize("UTC").tz_convert("America/Belem")
    found = eqlayer.correct_readings(log, crs=UTM, base_station=base)
    assert error(found["diurnal"].to_numpy(), variation(drone.seconds)) < 0.02
    assert found.attrs["lag"] == pytest.approx(2, abs=0.3)
    assert np.median(np.abs(found["corrected_y"] - NORTH - drone.places.imag)) < 0.3


def test_the_standard_maps_are_a_dataset_with_a_report(tmp_path):
    anomaly, pole = SCENE.fields(FIELD, noise=0.1)
    maps, tilt = eqlayer.map_suite(placed(anomaly), report=tmp_path / "a.html", tilt=tmp_path / "a.tif", **ANGLES)
    assert len(maps) == 6 and error(maps.reduced_to_the_pole.values, pole[::-1]) < 0.05
    assert eqlayer.read_grid(tilt).sel(x=EAST, y=NORTH) > 85
    assert (tmp_path / "a.html").read_text("utf-8").count("<img") >= 8


@pytest.mark.parametrize("form", ["xarray", "files", "suite", "lines"])
def test_a_remanent_bodys_direction_is_mapped_and_listed(tmp_path, form):
    grid, given = placed(SCENE.fields(FIELD, REMANENT, noise=0.1)[0]), {"directions": True, "bodies": True, **ANGLES}
    _, *angles, bodies = {
        "xarray": lambda: eqlayer.reduce_to_pole(grid, **given),
        "files": lambda: eqlayer.reduce_to_pole(
            grid, **given | {"directions": (tmp_path / "i.tif", tmp_path / "d.tif")}
        ),
        "suite": lambda: eqlayer.map_suite(grid, **given),
        "lines": lambda: eqlayer.reduce_points(flown(REMANENT)[0], crs=UTM, **given),
    }[form]()
    assert [one.attrs["style"] for one in angles] == ["tilt", "declination"]
    for one, name, true in zip(angles, ("inclination", "declination"), (-40, 60)):
        found = np.nanmedian(eqlayer.read_grid(one) if form == "files" else one)
        assert (found, bodies[name][0]) == pytest.approx((true, true), abs=8)
    np.testing.assert_allclose(np.mean(bodies.geometry[0]["coordinates"][0], axis=0), (EAST, NORTH), 0, 150)


@pytest.mark.parametrize(
    ("given", "message"),
    [({"directions": True, "remanence": 0}, "Set REMANENCE=1"), ({"directions": "angles.tif"}, "several maps")],
)
def test_directions_that_cannot_be_mapped_are_refused(given, message):
    with pytest.raises(eqlayer.InputError, match=message):
        eqlayer.reduce_to_pole(placed(SCENE.fields(FIELD)[0]), **ANGLES, **given)


def test_an_extent_chooses_the_anomaly_whose_direction_is_found():
    other = core.Prism(2600, 0, 600, 600, 300, 900, 0.6, direction=REMANENT)
    scene = core.Scene((core.Prism(-2600, 0, 600, 600, 300, 900), other), (41, 101), SCENE.cell)
    east, north = scene.coordinates
    grid = xr.DataArray(scene.fields(FIELD, noise=0.1)[0], {"y": north[:, 0], "x": east[0]}, ("y", "x"))
    found = eqlayer.magnetization_direction(grid, extent=(600, -2000, 4600, 2000), **ANGLES)
    assert core.Direction(found["mag_inclination"], found["mag_declination"]).angle_to(REMANENT) < 5


def test_a_well_is_below_the_ground_where_the_clearance_is_given():
    well = {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": (EAST, NORTH)},
        "properties": {"depth": 250},
    }
    grid = placed(SCENE.fields(FIELD, noise=0.1)[0])
    for wells in (well, [(EAST, NORTH, 250)]):
        depth = eqlayer.basement_depth(grid, known_depths=wells, clearance=80, **ANGLES)
        assert float(depth.sel(x=EAST, y=NORTH)) == pytest.approx(330, rel=0.01)


def test_merging_a_file_and_an_xarray_grid(tmp_path):
    whole = placed(SCENE.fields(core.Direction(90))[0])
    west = eqlayer.remove_regional(whole[:, :25], "given", polynomial="0", output=tmp_path / "west.tif")
    merged, added = eqlayer.merge_grids([west, whole.copy(data=whole + 40)[:, 17:].rename("east")], corrections=True)
    np.testing.assert_allclose(merged.sortby("y"), whole.sortby("y"), atol=0.01)
    assert added["grid"].tolist() == ["west", "east"] and added["level"] == pytest.approx([0, -40], abs=0.01)


def test_the_igrf_on_a_grid_is_what_a_total_field_loses():
    grid = placed(np.full(SCENE.shape, 26_000.0) + np.arange(41))
    field = eqlayer.igrf(grid, date="2004-07-02", height=300)
    left, regional = eqlayer.remove_regional(grid, date="2004-07-02", height=300, regional_field=True)
    east, north, down = core.igrf(-51, -3.6189, 2004.5, 300)
    assert float(field.intensity.sel(x=EAST, y=NORTH)) == pytest.approx(np.linalg.norm([east, north, down]), abs=0.05)
    assert float(field.declination.sel(x=EAST, y=NORTH)) == pytest.approx(np.degrees(np.arctan2(east, north)), abs=1e-3)
    np.testing.assert_allclose([regional, grid - left], [field.intensity] * 2, atol=0.01)


def test_a_total_field_loses_the_igrf_at_each_cells_height():
    """Over this hill the main field falls by 8 nT, as much as the anomaly of a weak rock."""
    east, north = SCENE.coordinates
    height = 300 + 600 * np.exp(-(east**2 + north**2) / 1500**2)
    places = pytest.importorskip("pyproj").Transformer.from_crs(UTM, 4326, always_xy=True)
    main_field = np.linalg.norm(core.igrf(*places.transform(EAST + east, NORTH + north), 2004.5, height), axis=0)
    found = eqlayer.reduce_to_pole(placed(main_field), height=placed(height), date="2004-07-02")
    assert np.ptp(main_field) > 7 and float(abs(found).max()) < 0.1


def test_euler_keeps_the_depths_whose_error_is_within_the_tolerance():
    grid = placed(SCENE.fields(FIELD, noise=1)[0])
    every = eqlayer.euler(grid, structural_index=2, depth_tolerance=1000)
    percent = 100 * every["depth_error"] / every["depth"]
    kept = eqlayer.euler(grid, structural_index=2, depth_tolerance=percent.mean())
    assert 0 < len(kept["depth"]) < len(percent)
    np.testing.assert_array_equal(kept["depth"], every["depth"][percent < percent.mean()])


def test_a_polygon_of_any_shape_and_strike_gives_its_prisms_anomaly():
    def ring(*corners):
        return [[(EAST + x, NORTH + y) for x, y in (*corners, corners[0])]]

    turned, given = ring((0, 500), (400, 200), (-200, -600), (-600, -300)), {"top": 300, "bottom": 900, **ANGLES}
    ell = ring((0, 0), (800, 0), (800, 400), (400, 400), (400, 800), (0, 800))
    for rings, prisms in (
        (turned, [core.Prism(-100, -50, 500, 1000, 300, 900, strike=np.degrees(np.arctan2(3, 4)))]),
        (ell, [core.Prism(400, 200, 800, 400, 300, 900), core.Prism(200, 600, 400, 400, 300, 900)]),
    ):
        found = eqlayer.synthetic(polygons={"type": "Polygon", "coordinates": rings}, **given)
        expected = core.prism_anomaly(prisms, *np.meshgrid(found.x - EAST, found.y - NORTH), field=FIELD)
        np.testing.assert_allclose(found, expected, atol=1e-3)


def test_a_synthetic_survey_of_ones_own_prisms_on_oblong_cells():
    cube = core.Prism(300, -200, 20, 20, 490, 510)
    scene = core.Scene((cube,), (41, 21), core.Cell.north_up(100, 50))
    anomaly = eqlayer.synthetic(scene, inclination=90, declination=0)
    over_it = anomaly.sel(x=500_300, y=9_599_800)
    assert over_it == anomaly.max() and float(over_it) == pytest.approx(200 * 20**3 / 500**3, rel=1e-3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"scene": "granite"}, "no option 'granite'"),
        ({"noise": -1}, "from 0 up"),
        ({"seed": 0.5}, "whole number"),
        ({"levelling": 2}, "need flight lines"),
        ({"log": "log.csv"}, "need flight lines"),
        ({"inclination": None, "declination": None}, "direction is missing"),
    ],
)
def test_a_synthetic_survey_that_cannot_be_made_is_refused(given, message):
    with pytest.raises(eqlayer.InputError, match=message):
        eqlayer.synthetic(**ANGLES | given)
