"""What the toolbox makes, one line makes in a notebook: with the same numbers, warnings and report."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from qgis.core import QgsVectorLayer
from support.drone import Drone, stamps, variation
from support.lines import line_survey
from support.toolbox import NORTH_UP, UTM, Log, read, run, write

import eqlayer
from eqlayer import core

DATE = "2004-08-15"
LOWER = {"inclination": 25, "declination": -20}


def both(algorithm, call, **parameters):
    """Return the toolbox's results and the call's, once their warnings and their numbers are seen to agree."""
    log = Log()
    theirs = run(algorithm, log, **parameters)
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        ours = call()
    issued = [one for one in issued if one.category is eqlayer.EqLayerWarning]
    assert sorted(str(one.message) for one in issued) == sorted(log.warnings)
    assert {one.filename for one in issued} <= {__file__}
    first = ours[0] if isinstance(ours, tuple) else ours
    attrs = getattr(first, "attrs", first)
    for name, value in theirs.items():
        if isinstance(value, float):
            assert attrs[name.lower().removesuffix("_used")] == pytest.approx(value, rel=1e-6), name
    return theirs, ours


def assert_same_map(ours, path):
    np.testing.assert_allclose(ours.values, read(path), rtol=0, atol=1e-5 * float(np.nanstd(ours.values)))


def assert_same_features(table, layer):
    features = list(layer.getFeatures())
    assert len(features) == len(next(iter(table.values()))) > 0
    for name in layer.fields().names():
        ours = table[name].tolist()
        assert [one[name] for one in features] == (ours if table[name].dtype == object else pytest.approx(ours)), name
    for feature, geometry in zip(features, table.geometry):
        ours = geometry["coordinates"]
        ours = np.vstack(ours) if geometry["type"] == "Polygon" else np.reshape(ours, (-1, 2))
        np.testing.assert_allclose([(one.x(), one.y()) for one in feature.geometry().vertices()], ours, 0, 1e-4)


def outline_of(report):
    """A page's headings and tables, its number of pictures and its warnings."""
    text = report.read_text("utf-8").partition("<h2>To repeat")[0]
    return re.findall(r"<h2>.*?</h2>|<t[dh]>.*?</t[dh]>|<figure>|<p class=.*?</p>", text)


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    survey = line_survey("blocks", 3, 10, shape=(48, 56))
    table = pd.DataFrame(survey.positions + [497_000, 9_600_000, 0], columns=["x", "y", "z"]).round(2)  # noqa: RUF005
    table = table.assign(tmi=survey.values.round(3), line=survey.lines)
    table.loc[40, "tmi"], table.loc[90, "tmi"] = -99999, 5000
    path = tmp_path_factory.mktemp("lines") / "lines.csv"
    table.to_csv(path, index=False)
    return path, pd.read_csv(path)


@pytest.mark.parametrize("form", ["path", "frame", "dict"])
def test_the_pole_map_from_lines(lines, form, tmp_path):
    path, table = lines
    points = {"path": path, "frame": table, "dict": {name: table[name].to_numpy() for name in table}}[form]
    reports, before = (tmp_path / "a.html", tmp_path / "b.html") if form == "path" else (None, None), table.copy()
    theirs, (pole, anomaly, surface, set_aside) = both(
        "reducepoints",
        lambda: eqlayer.reduce_points(
            points,
            crs=UTM,
            height_field="z",
            date=DATE,
            anomaly=True,
            output_surface=True,
            set_aside=True,
            report=reports[1],
        ),
        INPUT=path,
        INPUT_CRS=UTM,
        HEIGHT_FIELD="z",
        DATE=DATE,
        REPORT=reports[0],
        **dict.fromkeys(("ANOMALY", "OUTPUT_SURFACE", "SET_ASIDE"), "TEMPORARY_OUTPUT"),
    )
    assert "dummies" in pole.attrs["warnings"] and table.equals(before)
    for ours, name in ((pole, "OUTPUT"), (anomaly, "ANOMALY"), (surface, "OUTPUT_SURFACE")):
        assert_same_map(ours, theirs[name])
    assert_same_features(set_aside, theirs["SET_ASIDE"])
    assert eqlayer.read_grid(theirs["OUTPUT"]).coords.to_dataset().equals(pole.coords.to_dataset())
    assert form != "path" or outline_of(reports[0]) == outline_of(reports[1])


def test_a_grid_from_two_flights_goes_to_a_file(lines, tmp_path):
    path, table = lines
    halves, given = [table[:300], table[300:]], {"height_field": "z", "line_field": "line", "cell_size": 125}
    theirs, ours = both(
        "gridpoints",
        lambda: eqlayer.grid_points(halves, crs=32722, output=tmp_path / "a.tif", **given),
        INPUT=path,
        INPUT_CRS=UTM,
        **{name.upper(): value for name, value in given.items()},
    )
    np.testing.assert_array_equal(read(ours), read(theirs["OUTPUT"]))


def test_rock_values_from_lines(lines):
    path, table = lines
    given = {"height_field": "z", "date": DATE, "sources": 1}
    theirs, (_, rocks, depth) = both(
        "reducepoints",
        lambda: eqlayer.reduce_points(table, crs=UTM, magnetization=True, output_depth=True, **given),
        INPUT=path,
        INPUT_CRS=UTM,
        **{name.upper(): value for name, value in given.items()},
        **dict.fromkeys(("MAGNETIZATION", "OUTPUT_DEPTH"), "TEMPORARY_OUTPUT"),
    )
    assert_same_map(rocks, theirs["MAGNETIZATION"])
    assert_same_map(depth, theirs["OUTPUT_DEPTH"])


@pytest.mark.parametrize("clock", ["text", "datetime", "zoned index"])
def test_corrected_readings(clock, tmp_path):
    drone = Drone(6, lines=8, whole=True)
    places, seconds = drone.places + 2 * drone.travel + 500_000 + 9_600_000j, np.arange(-60, drone.seconds[-1] + 60)
    total = drone.values + 25_500 + variation(drone.seconds)
    log = pd.DataFrame({"time": stamps(drone.seconds), "x": places.real, "y": places.imag, "mag": total}).round(3)
    base = pd.DataFrame({"time": stamps(seconds), "mag": 25_000 + variation(seconds)}).round(3)
    log.to_csv(tmp_path / "log.csv", index=False)
    base.to_csv(tmp_path / "base.csv", index=False)
    if clock != "text":
        log["time"] = pd.to_datetime(log["time"], utc=True).dt.tz_localize(None)
    if clock == "zoned index":
        log = log.set_index("time").tz_localize("UTC").tz_convert("America/Belem")
    theirs, ours = both(
        "correctreadings",
        lambda: eqlayer.correct_readings(log, crs=UTM, base_station=base),
        INPUT=tmp_path / "log.csv",
        INPUT_CRS=UTM,
        BASE_STATION=str(tmp_path / "base.csv"),
    )
    features = list(theirs["OUTPUT"].getFeatures())
    for name in ("corrected", "diurnal", "main_field", "level"):
        np.testing.assert_allclose(ours[name], [one[name] for one in features], 0, 1e-4)
    np.testing.assert_allclose(ours["corrected_y"], [one.geometry().asPoint().y() for one in features], 0, 1e-4)
    assert ours["set_aside"].fillna("").tolist() == [one["set_aside"] or "" for one in features]
    assert ours["diurnal"].std() > 0 and ours.attrs["lag"] > 1


def test_a_line_file_is_read_alike(lines):
    theirs, ours = both("importlines", lambda: eqlayer.read_lines(lines[0]), INPUT=lines[0])
    assert "no CRS" in ours.attrs["warnings"]
    assert ours["tmi"].tolist() == [one["tmi"] for one in theirs["OUTPUT"].getFeatures()]


@pytest.mark.parametrize("form", ["path", "xarray"])
def test_the_standard_maps(sample, form, tmp_path):
    grid = sample.path if form == "path" else eqlayer.read_grid(sample.path).sortby("y")
    names = {"OUTPUT": "reduced_to_the_pole", "TILT": "tilt_angle"}
    names |= {one.upper(): one for one in ("magnetization", "vertical_derivative", "pseudogravity")}
    names |= {one.upper(): one for one in ("horizontal_gradient", "total_gradient")}
    theirs, ours = both(
        "mapsuite",
        lambda: eqlayer.map_suite(grid, report=tmp_path / "b.html", **LOWER),
        INPUT=sample.path,
        REPORT=tmp_path / "a.html",
        **sample.angles,
        **dict.fromkeys(names, "TEMPORARY_OUTPUT"),
    )
    assert set(ours) == set(names.values())
    for parameter, name in names.items():
        assert_same_map(ours[name].sortby("y", ascending=False), theirs[parameter])
    assert outline_of(tmp_path / "a.html") == outline_of(tmp_path / "b.html")


@pytest.mark.parametrize("form", ["path", "xarray"])
@pytest.mark.parametrize(
    ("algorithm", "call", "given"),
    [
        ("euler", "euler", {"structural_index": 2, "depth_tolerance": 20}),
        ("lineaments", "lineaments", {"heights": [0, 300]}),
        ("sourcedepth", "source_depth", {}),
        ("outlines", "outlines", {"least_peak": 5}),
    ],
)
def test_features(sample, tmp_path, algorithm, call, given, form):
    wide = core.Scene((core.Prism(0, 0, 2500, 2000, 300, 9000),), sample.scene.shape, sample.scene.cell)
    path = write(tmp_path / "a.tif", wide.fields(core.Direction(90), noise=0.1)[0])
    grid = path if form == "path" else eqlayer.read_grid(path).sortby("y").T
    upper = {name.upper(): value for name, value in given.items()}
    theirs, ours = both(algorithm, lambda: getattr(eqlayer, call)(grid, **given), INPUT=path, **upper)
    assert_same_features(ours, theirs["OUTPUT"])
    assert len(ours.__geo_interface__["features"]) == len(ours.geometry) and "22S" in ours.crs


def test_remanent_bodies_their_report_and_their_direction(sample, tmp_path):
    path = write(tmp_path / "a.tif", sample.scene.fields(sample.field, core.Direction(-40, 60), noise=0.1)[0])
    grid = eqlayer.read_grid(path)
    theirs, (pole, bodies) = both(
        "reducetopole",
        lambda: eqlayer.reduce_to_pole(grid, remanence=1, bodies=True, report=tmp_path / "b.html", **LOWER),
        INPUT=path,
        REMANENCE=1,
        BODIES="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "a.html",
        **sample.angles,
    )
    assert_same_map(pole, theirs["OUTPUT"])
    assert_same_features(bodies, theirs["BODIES"])
    assert outline_of(tmp_path / "a.html") == outline_of(tmp_path / "b.html")
    both("magnetizationdirection", lambda: eqlayer.magnetization_direction(grid, **LOWER), INPUT=path, **sample.angles)


@pytest.mark.parametrize("form", ["xarray", "file", "suite", "lines"])
def test_maps_of_the_bodies_directions(sample, tmp_path, form):
    values = sample.scene.fields(sample.field, core.Direction(-40, 60), noise=0.1)[0]
    values[:4] = np.nan
    path = write(tmp_path / "a.tif", values)
    grid, given = eqlayer.read_grid(path), {"remanence": 1, "directions": True, **LOWER}
    files = {"output": tmp_path / "p.tif", "directions": (tmp_path / "i.tif", tmp_path / "d.tif")}
    table = grid[::2].to_dataframe("tmi").reset_index().dropna()[["x", "y", "tmi"]]
    table.to_csv(tmp_path / "lines.csv", index=False)
    algorithm, call = {
        "xarray": ("reducetopole", lambda: eqlayer.reduce_to_pole(grid, **given)),
        "file": ("reducetopole", lambda: eqlayer.reduce_to_pole(path, **given | files)),
        "suite": ("mapsuite", lambda: eqlayer.map_suite(grid, **given)),
        "lines": ("reducepoints", lambda: eqlayer.reduce_points(tmp_path / "lines.csv", crs=UTM, **given)),
    }[form]
    source = {"INPUT": tmp_path / "lines.csv", "INPUT_CRS": UTM} if form == "lines" else {"INPUT": path}
    wanted = {f"OUTPUT_MAG_{name}": tmp_path / f"{name}.tif" for name in ("INCLINATION", "DECLINATION")}
    theirs, (_, *angles) = both(algorithm, call, REMANENCE=1, **source, **wanted, **sample.angles)
    assert [one.attrs["style"] for one in angles] == ["tilt", "declination"]
    for ours, name, true in zip(angles, wanted, (-40, 60)):
        found = read(ours.path) if form == "file" else ours.values
        np.testing.assert_allclose(found, read(theirs[name]), atol=0.01)
        assert np.nanmedian(found) == pytest.approx(true, abs=8)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"directions": True, "remanence": 0}, "Give remanence=1"),
        ({"directions": "angles.tif", "remanence": 1}, "two maps"),
    ],
)
def test_directions_that_cannot_be_mapped_are_refused(sample, given, message):
    with pytest.raises(eqlayer.InputError, match=message):
        eqlayer.reduce_to_pole(eqlayer.read_grid(sample.path), **LOWER, **given)


@pytest.mark.parametrize(
    "given",
    [
        {"scene": 2, "noise": 1, "seed": 4, "mag_inclination": 50, "mag_declination": 10, **LOWER},
        {"scene": 2, "cell_size": 5, "line_spacing": 20, "line_heading": 30, "levelling": 2, "date": DATE},
    ],
)
def test_a_synthetic_survey(tmp_path, given):
    tables = ("log", "base_station") if "line_spacing" in given else ()
    theirs, (anomaly, pole) = both(
        "synthetic",
        lambda: eqlayer.synthetic(pole=True, **given, **{name: tmp_path / f"our_{name}.csv" for name in tables}),
        POLE=tmp_path / "pole.tif",
        **{name.upper(): value for name, value in given.items()},
        **{name.upper(): tmp_path / f"{name}.csv" for name in tables},
    )
    for ours, path in ((anomaly, theirs["OUTPUT"]), (pole, theirs["POLE"])):
        assert_same_map(ours, path)
        np.testing.assert_allclose([*ours.x, *ours.y], [*eqlayer.read_grid(path).x, *eqlayer.read_grid(path).y])
    for name in tables:
        assert (tmp_path / f"our_{name}.csv").read_text() == (tmp_path / f"{name}.csv").read_text()
    # Both record the directions, so neither needs them again.
    both("reducetopole", lambda: eqlayer.reduce_to_pole(anomaly), INPUT=theirs["OUTPUT"])


def test_a_synthetic_survey_of_ones_own_prisms_on_oblong_cells():
    cube = core.Prism(300, -200, 20, 20, 490, 510)
    scene = core.Scene((cube,), (41, 21), core.Cell.north_up(100, 50))
    anomaly = eqlayer.synthetic(scene, inclination=90, declination=0)
    over_it = anomaly.sel(x=500_300, y=9_599_800)
    assert over_it == anomaly.max() and float(over_it) == pytest.approx(200 * 20**3 / 500**3, rel=1e-3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"scene": "granite"}, "no scene 'granite'"),
        ({"noise": -1}, "cannot be negative"),
        ({"seed": 0.5}, "whole seed"),
        ({"levelling": 2}, "need flight lines"),
        ({"log": "log.csv"}, "need flight lines"),
        ({"inclination": None, "declination": None}, "direction is missing"),
    ],
)
def test_a_synthetic_survey_that_cannot_be_made_is_refused(given, message):
    with pytest.raises(eqlayer.InputError, match=message):
        eqlayer.synthetic(**LOWER | given)


@pytest.mark.parametrize(
    ("algorithm", "call"),
    [("basementdepth", "basement_depth"), ("diagnostics", "diagnostics"), ("dampingsearch", "damping_search")],
)
def test_other_reports(sample, tmp_path, algorithm, call):
    grid, reports = eqlayer.read_grid(sample.path), (tmp_path / "a.html", tmp_path / "b.html")
    made = lambda: getattr(eqlayer, call)(grid, report=reports[1], **LOWER)  # noqa: E731
    both(algorithm, made, INPUT=sample.path, REPORT=reports[0], **sample.angles)
    assert outline_of(reports[0]) == outline_of(reports[1]) and "<figure>" in outline_of(reports[1])


def test_merging_a_file_and_an_xarray_grid(sample, tmp_path):
    west = write(tmp_path / "west.tif", sample.full_pole[:, :30])
    east = write(tmp_path / "east.tif", sample.full_pole[:, 22:] + 40, (NORTH_UP[0] + 2200, *NORTH_UP[1:]))
    theirs, (merged, added) = both(
        "mergegrids",
        lambda: eqlayer.merge_grids([west, eqlayer.read_grid(east).sortby("y")], corrections=True),
        LAYERS=[str(west), str(east)],
        CORRECTIONS="TEMPORARY_OUTPUT",
    )
    assert_same_map(merged, theirs["OUTPUT"])
    assert added["grid"].tolist() == ["west", "east"] and added["level"] == pytest.approx([0, -40], abs=0.01)


def test_the_igrf_on_a_grid_and_on_an_extent(sample):
    more = dict.fromkeys(("OUTPUT_INCLINATION", "OUTPUT_DECLINATION"), "TEMPORARY_OUTPUT")
    theirs, ours = both(
        "igrf",
        lambda: eqlayer.igrf(sample.path, date=DATE, height=300),
        INPUT=sample.path,
        DATE=DATE,
        HEIGHT=300,
        **more,
    )
    for name, parameter in zip(ours, ("OUTPUT", *more)):
        assert_same_map(ours[name], theirs[parameter])
    area = "-52,-48,-6,-3 [EPSG:4326]"
    theirs, ours = both("igrf", lambda: eqlayer.igrf(extent=(-52, -6, -48, -3), date=DATE), EXTENT=area, DATE=DATE)
    assert_same_map(ours.intensity, theirs["OUTPUT"])


@pytest.mark.parametrize(("model", "date"), [("igrf", DATE), ("fitted", None)])
def test_regional_fields(sample, model, date):
    grid = eqlayer.read_grid(sample.path)
    theirs, (result, regional) = both(
        "removeregional",
        lambda: eqlayer.remove_regional(grid, model, date=date, degree=2, regional_field=True),
        INPUT=sample.path,
        MODEL=int(model == "fitted"),
        DATE=date,
        DEGREE=2,
        REGIONAL="TEMPORARY_OUTPUT",
    )
    assert_same_map(result, theirs["OUTPUT"])
    assert_same_map(regional, theirs["REGIONAL"])


def test_a_plot_is_the_toolboxs_picture(sample):
    from matplotlib.figure import Figure
    from osgeo import gdal

    picture = gdal.Open(run("shadedmap", INPUT=sample.path, AZIMUTH=300)["OUTPUT"]).ReadAsArray()
    axes = eqlayer.plot(eqlayer.read_grid(sample.path).sortby("y"), Figure().subplots(), azimuth=300)
    np.testing.assert_allclose(np.moveaxis(axes.get_images()[0].get_array(), -1, 0), picture, 0, 1)
    assert (*axes.get_xlim(), axes.get_ylim()[1]) == pytest.approx((496_000, 501_200, 9_600_000))


def test_points_in_a_package_are_those_of_any_other_format(lines, tmp_path):
    """A GeoPackage has a way of its own, for speed."""
    lines[1].assign(name="=a 'b'", gap=np.where(lines[1].line > 2, 1.5, np.nan)).to_csv(tmp_path / "a.csv", index=False)
    layers = [
        QgsVectorLayer(run("importlines", INPUT=tmp_path / "a.csv", CRS=UTM, OUTPUT=tmp_path / name)["OUTPUT"])
        for name in ("it's.gpkg", "a.geojson")
    ]
    bulk, plain = (
        [(one.geometry().asWkt(2), one.attributes()[-7:]) for one in layer.getFeatures()] for layer in layers
    )
    assert bulk == plain and layers[0].extent() == layers[1].extent()
    assert layers[0].hasSpatialIndex() == layers[0].dataProvider().SpatialIndexPresence.SpatialIndexPresent
