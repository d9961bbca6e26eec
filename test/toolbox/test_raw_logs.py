"""Instruments' files, to corrected readings and to the pole map."""

import datetime
from pathlib import Path

import numpy as np
import ppigrf
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer
from support.drone import FIELD, START, Drone, stamps, variation
from support.measures import error
from support.toolbox import UTM, Log, read, run, transformation_between, write

from eqlayer.gridio import Frame

CENTRE, DRONE = 500_000 + 9_600_000j, Drone(6, lines=12, whole=True)
ANGLES = {"INCLINATION": FIELD.inclination, "DECLINATION": FIELD.declination}
ROWS, LAG, ELEVATION = np.arange(len(DRONE.places)), 2.0, 200 + DRONE.heights
STAMPS = stamps(DRONE.seconds)
BASE_SECONDS = np.arange(-120, DRONE.seconds[-1] + 120)


def converted(places, source=UTM, target="EPSG:4326"):
    transformation = transformation_between(source, target)
    return np.array(transformation.TransformPoints(np.column_stack([places.real, places.imag])))[:, :2] @ [1, 1j]


LOGGED = DRONE.places + LAG * DRONE.travel + CENTRE
DEGREES = converted(LOGGED)
MAIN = np.linalg.norm(
    ppigrf.igrf(DEGREES.real, DEGREES.imag, ELEVATION / 1000, START.astype(datetime.datetime)), axis=0
)[0]
TOTAL = DRONE.values + MAIN + variation(DRONE.seconds)


def saved(path, head, row, *columns):
    path.write_text(head + "".join(map((row + "\n").format, *columns)))
    return path


def clock_numbers(seconds):
    return [stamp[11:21].replace(":", "") for stamp in stamps(seconds)]


def plain(folder, rows=ROWS, name="log.csv"):
    columns = (STAMPS, DEGREES.imag, DEGREES.real, ELEVATION, TOTAL)
    return saved(
        folder / name, "time,lat,lon,alt,mag\n", "{},{:.8f},{:.8f},{:.2f},{:.3f}", *(one[rows] for one in columns)
    )


def magarrow(folder):
    head = "Counter,Date,Time,Latitude,Longitude,Mag, MagValid,Track, Altitude,HeightOverEllipsoid,GgaSentence\n"
    fixes = [
        f'{height:.2f},23.85,"$GNGGA,1,2,N",,,' if row % 5 == 0 else ",,,," for row, height in zip(ROWS, ELEVATION)
    ]
    is_valid = ROWS % 400 < 390
    columns = [stamp[11:] for stamp in STAMPS], DEGREES.imag, DEGREES.real, TOTAL + 9 * ~is_valid, 1 * is_valid, fixes
    return saved(folder / "log.csv", head, "{},2023/06/14,{},{:.8f},{:.8f},{:.3f}, {},1.5,{}", ROWS, *columns)


def magdrone(folder):
    head = (
        "MD-R3_#0001\nDate: 14.06.2023\nSampleFrequence: 200 [Hz]\n\nTimestamp [ms]; B1x [nT]; B1y [nT]; "
        "B1z [nT]; B2x [nT]; B2y [nT]; B2z [nT]; AccX [g]; AccY [g]; AccZ [g]; Latitude [Decimal Degrees]; Longitude "
        "[Decimal Degrees]; Altitude [m]; Quality; GPSDate; GPSTime [hh:mm:ss.sss];\n"
    )
    parts = [share * (TOTAL + level) for level in (20, -20) for share in (0.6, 0.48, 0.64)]
    fixes = [np.where(ROWS % 4, 0, column) for column in (DEGREES.imag, DEGREES.real, ELEVATION, 11)]
    row = "{};" + "{:.2f};" * 6 + "0.0;0.0;1.0;{:.8f};{:.8f};{:.1f};{};2023/06/14;{};"
    return saved(folder / "log.csv", head, row, 100 * ROWS, *parts, *fixes, [stamp[11:] for stamp in STAMPS])


def gem_head(kind):
    return f"\nGem Systems GSM-19W 1234567 v6.0 3 IV 2005 \nID 1 file 07 .{kind}   14 VI 23\n\n"


def gsm19(folder):
    held = DEGREES[ROWS // 2 * 2]
    row = "{}  {:012.7f}  {:012.7f}  {:.2f} 99"
    return saved(folder / "log.txt", gem_head("wm"), row, clock_numbers(DRONE.seconds), held.imag, held.real, TOTAL)


def g858(folder):
    head = "           X           Y     TOP_RDG  BOTTOM_RDG    VRT_GRAD        TIME      DATE  LINE  MARK\n"
    top, bottom = (TOTAL - DRONE.values + DRONE.read(DRONE.places, DRONE.heights + up) for up in (0.4, -0.4))
    columns = LOGGED.real, LOGGED.imag, top, bottom, (bottom - top) / 0.8, [stamp[11:22] for stamp in STAMPS]
    return saved(
        folder / "log.dat", head, "{:12.3f}{:12.3f}{:12.3f}{:12.3f}{:12.3f} {}  06/14/23     1     0", *columns
    )


def plain_base(folder):
    return saved(folder / "base.csv", "time,mag\n", "{},{:.2f}", stamps(BASE_SECONDS), 25_000 + variation(BASE_SECONDS))


def gsm19_base(folder):
    columns = clock_numbers(BASE_SECONDS), 25_000 + variation(BASE_SECONDS)
    return saved(folder / "base.txt", gem_head("b") + "datum  25000.00\n\n", "{}  {:.2f} 99", *columns)


def observatory(folder, has_total=True):
    head = "".join(
        f" {line:68}|\n" for line in ("Format                 IAGA-2002", "# DECBAS 5527 (a value in tenths)")
    )
    head += "DATE       TIME         DOY     TSTX      TSTY      TSTZ      TSTF   |\n"
    total = 25_000 + variation(BASE_SECONDS)
    columns = [stamp.replace("T", " ") for stamp in stamps(BASE_SECONDS)], 0.6 * total, 0.48 * total, 0.64 * total
    listed = np.where(BASE_SECONDS % 97 == 0, 99_999, total) if has_total else 0 * total + 88_888
    return saved(folder / "base.sec", head, "{} 165    {:10.2f}{:10.2f}{:10.2f}{:10.2f}", *columns, listed)


def table_of(path):
    layer = QgsVectorLayer(str(path))
    features = list(layer.getFeatures())
    table = {
        name: np.array([one[name] or None if name in ("line", "set_aside") else one[name] for one in features])
        for name in layer.fields().names()
    }
    places = np.array([complex(*one.geometry().asPoint()) for one in features])
    return table, converted(places, layer.crs().authid(), UTM) - CENTRE


def pole_error(found, drone=DRONE):
    pole = read(found["OUTPUT"])
    x, y = Frame(pole.shape, gdal.Open(found["OUTPUT"]).GetGeoTransform()).centres(*np.indices(pole.shape))
    return drone.pole_error(x + 1j * y - CENTRE, pole)


@pytest.fixture(scope="module")
def sound_error(tmp_path_factory):
    places, values = DRONE.places[DRONE.line >= 0] + CENTRE, DRONE.values[DRONE.line >= 0]
    path = saved(tmp_path_factory.mktemp("sound") / "a.csv", "x,y,mag\n", "{},{},{}", places.real, places.imag, values)
    return pole_error(run("reducepoints", INPUT=path, INPUT_CRS=UTM, **ANGLES))


@pytest.mark.parametrize(
    ("log", "base", "sensors", "is_imported"),
    [
        (plain, observatory, 1, False),
        (magarrow, lambda folder: observatory(folder, has_total=False), 1, True),
        (magdrone, plain_base, 2, False),
        (magdrone, plain_base, 2, True),
        (gsm19, gsm19_base, 1, False),
        (gsm19, gsm19_base, 1, True),
        (g858, plain_base, 2, False),
    ],
)
def test_each_instruments_files_give_the_anomaly_at_the_sensor(tmp_path, log, base, sensors, is_imported):
    crs, source, told = UTM if log is g858 else None, log(tmp_path), Log()
    if is_imported:
        source = run("importlines", INPUT=source, CRS=crs, OUTPUT=tmp_path / "log.gpkg")["OUTPUT"]
    given = {"INPUT": source, "INPUT_CRS": crs, "BASE_STATION": base(tmp_path), "HEIGHT_FIELD": "alt" * (log is plain)}
    found = run("correctreadings", told, OUTPUT=tmp_path / "out.gpkg", **given)
    table, places = table_of(found["OUTPUT"])
    is_kept, true = ~table["set_aside"].astype(bool), np.repeat(DRONE.places, sensors)
    assert len(places) == len(true) and is_kept[np.repeat(DRONE.line >= 0, sensors)].mean() > 0.95
    assert found["LAG_USED"] == pytest.approx(LAG, abs=0.25) and np.median(np.abs(places - true)[is_kept]) < 0.3
    up = np.tile([0.4, -0.4], len(ROWS)) if log is g858 else 0
    left = (table["corrected"] - DRONE.field(true, DRONE.clearance + up))[is_kept]
    assert np.std(left) < 0.5 and np.std(table["diurnal"] - np.repeat(variation(DRONE.seconds), sensors)) < 0.1
    assert np.abs(table["main_field"] - np.repeat(MAIN, sensors)).max() < 5
    value = table[next(name for name in ("value", "mag", "Mag", "nT") if name in table)]
    np.testing.assert_allclose(table["corrected"], value - table["diurnal"] - table["main_field"] - table["level"])
    assert all("set aside" in warning for warning in told.warnings)


def test_one_dialog_gives_the_map_that_two_do_and_reports_its_corrections(tmp_path, sound_error):
    given = {"INPUT": magarrow(tmp_path), "BASE_STATION": gsm19_base(tmp_path)}
    outputs = {"REPORT": tmp_path / "a.html", "SET_ASIDE": tmp_path / "aside.gpkg"}
    direct = run("reducepoints", **given, **ANGLES, **outputs)
    points = run("correctreadings", OUTPUT=tmp_path / "out.gpkg", REPORT=tmp_path / "b.html", **given)["OUTPUT"]
    chained = run("reducepoints", INPUT=points, **ANGLES)
    assert max(pole_error(direct), pole_error(chained)) < 1.3 * sound_error and abs(chained["LAG_USED"]) < 0.2
    assert set(table_of(direct["SET_ASIDE"])[0]["reason"]) == {"flag", "standing", "turn", "transit"}
    for name in ("a.html", "b.html"):
        for caption in ("The path", "The base record", "Profile of line", "The lag", "Residual"):
            assert f'<img alt="{caption}' in (tmp_path / name).read_text()


def test_the_level_is_what_the_fit_takes_off_each_line(tmp_path):
    drone = Drone(7)
    levels, places = drone.random.normal(0, 3, 16)[drone.line], drone.places + CENTRE
    columns = places.real, places.imag, drone.values + levels, 10 * drone.line + 1000
    path = saved(tmp_path / "a.csv", "x,y,mag,line\n", "{},{},{},L{}", *columns)
    table = table_of(
        run("correctreadings", INPUT=path, INPUT_CRS=UTM, LINE_FIELD="line", OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    )[0]
    # Without tie lines, only the steps from line to line can be known.
    left, true = (np.diff(one.reshape(16, -1).mean(axis=1), 2) for one in (table["level"] - levels, levels))
    assert left.std() < 0.3 * true.std() and table["line"][-1] == "L1150" and "line_2" not in table
    assert not table["diurnal"].any() and not table["main_field"].any()


def test_several_flights_make_one_survey_and_give_its_date(tmp_path):
    first, *others = (plain(tmp_path, rows, f"{rows[0]}.csv") for rows in np.array_split(ROWS, 3))
    layer = QgsVectorLayer(f"file://{first}?type=csv&xField=lon&yField=lat&crs=EPSG:4326", "first", "delimitedtext")
    given = {"BASE_STATION": plain_base(tmp_path), "HEIGHT_FIELD": "alt"}
    whole = run("reducepoints", INPUT=plain(tmp_path), DATE="2023-06-14", **given)
    for source in (first, layer):
        found = run("reducepoints", INPUT=source, MORE_INPUTS=list(map(str, others)), **given)
        assert error(read(found["OUTPUT"]), read(whole["OUTPUT"])) < 0.01
        assert found["INCLINATION_USED"] == pytest.approx(whole["INCLINATION_USED"], abs=0.01)


def test_a_recognized_date_alone_leaves_a_total_field_as_it_is(tmp_path):
    kept, removed = (run("gridpoints", INPUT=plain(tmp_path), TIME_FIELD=name)["OUTPUT"] for name in ("", "time"))
    assert np.nanmedian(read(kept) - read(removed)) == pytest.approx(MAIN.mean(), abs=10)


@pytest.mark.parametrize("entry", ["gridpoints", "reducepoints"])
def test_clearance_and_a_dem_stand_in_for_the_elevation(tmp_path, entry):
    def ground(places):
        return 300 + 0.1 * places.real - 0.05 * places.imag

    north, east = np.mgrid[290:-300:-20, -290:300:20]
    dem = write(tmp_path / "dem.tif", ground(east + 1j * north), (499_700, 20, 0, 9_600_300, 0, -20))
    columns = DEGREES.real, DEGREES.imag, DRONE.heights, DRONE.heights + ground(LOGGED - CENTRE), DRONE.values
    given = {"INPUT": saved(tmp_path / "a.csv", "lon,lat,radar,z,mag\n", "{},{},{},{},{}", *columns)}
    given |= ANGLES if entry == "reducepoints" else {}
    expected, log = run(entry, HEIGHT_FIELD="z", **given), Log()
    found = run(entry, log, CLEARANCE_FIELD="radar", TERRAIN=dem, **given)
    assert error(read(found["OUTPUT"]), read(expected["OUTPUT"])) < 0.01 and not log.warned("radar")
    with pytest.raises(QgsProcessingException, match="does not cover"):
        run(
            entry,
            CLEARANCE_FIELD="radar",
            TERRAIN=write(tmp_path / "far.tif", ground(east + 1j * north), (0, 1, 0, 0, 0, -1)),
            **given,
        )


def test_without_screening_no_reading_is_set_aside(tmp_path):
    found = run("correctreadings", INPUT=magarrow(tmp_path), SCREENING=False, OUTPUT=tmp_path / "a.gpkg")
    assert found["POINTS_SET_ASIDE"] == 0 and not table_of(found["OUTPUT"])[0]["set_aside"].any()


def test_a_few_readings_are_corrected_as_far_as_they_can_be(tmp_path):
    path, log = plain(tmp_path, ROWS[900:912]), Log()
    path.write_text(path.read_text().rstrip("0123456789.\n") + "\n")
    found = run(
        "correctreadings", log, INPUT=path, BASE_STATION=plain_base(tmp_path), LAG=LAG, OUTPUT=tmp_path / "a.gpkg"
    )
    table, places = table_of(found["OUTPUT"])
    assert np.abs(places - DRONE.places[900:912]).max() < 0.2 and log.warned("cannot make a map")
    assert list(table["set_aside"]) == [None] * 11 + ["no value"]


def test_refusals(tmp_path):
    log, base = plain(tmp_path), plain_base(tmp_path)
    untimed = saved(tmp_path / "untimed.csv", "x,y,mag\n", "{},{},{}", LOGGED.real, LOGGED.imag, TOTAL)
    for given, words in (
        ({"BASE_STATION": base, "BASE_TIME_OFFSET": 3}, "do not overlap.*BASE_TIME_OFFSET of 0 would fit"),
        ({"BASE_STATION": base, "INPUT": untimed}, "needs the time of each reading"),
        ({"BASE_STATION": untimed}, "no column of times"),
        ({"BASE_STATION": tmp_path / "none.csv"}, "There is no file"),
        ({"BASE_STATION": base, "OUTPUT": base}, "overwrite the input"),
        ({"BASE_TIME_OFFSET": 3}, "needs a base record"),
        ({"MORE_INPUTS": str(untimed)}, "lacks the column"),
        ({"CLEARANCE_FIELD": "alt"}, "Give a DEM"),
        ({"TIME_FIELD": "clock"}, "no column 'clock'"),
    ):
        with pytest.raises(QgsProcessingException, match=words):
            run("correctreadings", **{"INPUT": log, **given})


def test_the_tutorials_drone_survey(tmp_path):
    files = {name: tmp_path / f"{name}.csv" for name in ("LOG", "BASE_STATION")}
    scene = {"DATE": "2024-06-01", "CELL_SIZE": 2.5, "LINE_SPACING": 10, "NOISE": 0.5, "SEED": 3}
    true = run("synthetic", POLE=tmp_path / "true.tif", **scene, **files)["POLE"]
    found = run("reducepoints", INPUT=files["LOG"], BASE_STATION=files["BASE_STATION"], HEIGHT_FIELD="altitude")
    assert (found["LAG_USED"], found["HEADING_ERROR"]) == (pytest.approx(3, abs=0.2), pytest.approx(4, abs=1))
    west, _, _, north, _, _ = gdal.Open(str(true)).GetGeoTransform()
    pole = gdal.Warp(
        "", found["OUTPUT"], format="MEM", outputBounds=(west, north - 400, west + 500, north), xRes=2.5, yRes=2.5
    )
    inner = np.s_[4:-4, 4:-4]
    gridded = run("reducetopole", INPUT=run("synthetic", **scene)["OUTPUT"])["OUTPUT"]
    assert error(pole.ReadAsArray()[inner], read(true)[inner]) < 1.1 * error(read(gridded)[inner], read(true)[inner])


@pytest.mark.parametrize("log", [plain, magdrone, g858])
def test_corrected_readings_are_mapped_as_they_are(tmp_path, log):
    given = {"INPUT": log(tmp_path), "INPUT_CRS": UTM if log is g858 else None, "BASE_STATION": plain_base(tmp_path)}
    first, told = run("correctreadings", OUTPUT=tmp_path / "out.gpkg", **given), Log()
    second = run("gridpoints", told, INPUT=first["OUTPUT"], BASE_STATION=given["BASE_STATION"])
    assert second["POINTS_SET_ASIDE"] == first["POINTS_SET_ASIDE"] and second["LAG_USED"] == 0
    assert second["MISFIT"] < 1.2 * first["MISFIT"] and told.warned("corrected already")
    direct, chained = (pole_error(run("reducepoints", **one, **ANGLES)) for one in (given, {"INPUT": first["OUTPUT"]}))
    assert chained < 1.1 * direct


def test_what_cannot_be_computed_is_null(tmp_path):
    rows = plain(tmp_path).read_text().splitlines()
    stamp, _, _, elevation, total = rows[1501].split(",")
    rows[1501] = ",".join([stamp, "12", "34", elevation, total])
    rows[1701] = rows[1701].rpartition(",")[0] + ","
    (tmp_path / "log.csv").write_text("\n".join(rows))
    found = run("correctreadings", INPUT=tmp_path / "log.csv", OUTPUT=tmp_path / "a.gpkg")
    features = list(QgsVectorLayer(found["OUTPUT"]).getFeatures())
    lacking = {row: one["set_aside"] for row, one in enumerate(features) if not isinstance(one["corrected"], float)}
    assert len(features) == len(ROWS) and lacking == {1500: "position", 1700: "no value"}


def test_an_elevation_column_is_used_unasked_and_its_gaps_cost_no_readings(tmp_path):
    drone, told = Drone(8), Log()
    heights = 12 + 1.5 * np.sin(np.arange(len(drone.places)) / 47)
    places, values = drone.places + CENTRE, drone.read(drone.places, heights)
    texts = ["" if 900 <= row < 905 else f"{200 + height:.2f}" for row, height in enumerate(heights)]
    path = saved(tmp_path / "a.csv", "x,y,gps_alt,mag\n", "{},{},{},{}", places.real, places.imag, texts, values)
    found = run("reducepoints", told, INPUT=path, INPUT_CRS=UTM, OUTPUT_HEIGHT=212, **ANGLES)
    assert pole_error(found, drone) < 0.1 and told.warned("5 readings have no 'gps_alt'") and len(told.warnings) == 1
    assert any(f"Read {len(places):,} points" in line for line in told.lines)


@pytest.mark.parametrize("head", ["X Y TOP_RDG BOTTOM_RDG VRT_GRAD", "x y mag1 mag2 alt1 alt2"])
def test_two_sensors_at_two_heights_are_fitted_at_both(tmp_path, head):
    drone = Drone(9)
    places, (top, bottom) = drone.places + CENTRE, (drone.read(drone.places, height) for height in (12, 6))
    more = [(bottom - top) / 6] if "GRAD" in head else [0 * top + 112, 0 * top + 106]
    path = saved(tmp_path / "a.dat", head + "\n", " {}" * (4 + len(more)), places.real, places.imag, top, bottom, *more)
    found = run("reducepoints", INPUT=path, INPUT_CRS=UTM, **ANGLES)
    assert pole_error(found, drone) < 0.1 and found["MISFIT"] < 0.15 * np.std(bottom - top)


def test_the_report_draws_the_line_that_is_fitted_worst(tmp_path):
    drone = Drone(7)
    values = drone.values + 3 * np.sin(np.arange(len(drone.places)) * 2.0) * (drone.line == 5)
    values[np.flatnonzero(drone.line == 9)[100:120]] += 5000
    places = drone.places + CENTRE
    path = saved(tmp_path / "a.csv", "x,y,mag\n", "{},{},{}", places.real, places.imag, values)
    given = {"INPUT": path, "INPUT_CRS": UTM}
    lines = table_of(run("correctreadings", OUTPUT=tmp_path / "a.gpkg", **given)["OUTPUT"])[0]["line"]
    noisy, lost = (int(lines[drone.line == line][0]) for line in (5, 9))
    page = Path(run("gridpoints", REPORT=tmp_path / "a.html", **given)["REPORT"]).read_text()
    assert f"line {noisy}, the one that is fitted worst" in page and f"line {lost}, the one with most set aside" in page
