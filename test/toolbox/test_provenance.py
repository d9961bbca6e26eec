"""A map knows what it is, and its survey's date and directions."""

import datetime

import numpy as np
import ppigrf
import pytest
from osgeo import gdal
from support.disk import refused
from support.measures import error
from support.toolbox import Log, result, run, write

import eqlayer
from eqlayer import gridio

DATE = "1960-01-01"


@pytest.fixture(scope="module")
def pole(sample, tmp_path_factory):
    return run("reducetopole", INPUT=sample.path, **sample.angles, OUTPUT=tmp_path_factory.mktemp("a") / "pole.tif")[
        "OUTPUT"
    ]


def warnings_of(entry, **parameters):
    log = Log()
    run(entry, log, **parameters)
    return " ".join(log.warnings)


@pytest.mark.parametrize("ending", ["tif", "nc", "ers", "asc", "xyz", "grd", "img"])
def test_every_format_keeps_the_record(sample, tmp_path, ending):
    path = run("reducetopole", INPUT=sample.path, DATE=DATE, METHOD=4, OUTPUT=tmp_path / f"a.{ending}")["OUTPUT"]
    record = gridio.recorded_in(path, 1)
    assert (record.quantity, record.unit, record.directions.year) == ("reduced to the pole", "nT", 1960)
    assert run("pseudogravity", INPUT=path, METHOD=4)["INCLINATION_USED"] == 90


@pytest.mark.parametrize("entry", ["pseudogravity", "mapsuite", "reducetoequator", "reducetopole"])
@pytest.mark.parametrize("is_typed", [False, True])
def test_our_pole_map_is_taken_at_the_pole(sample, pole, entry, is_typed):
    log = Log()
    found = result(entry, log, INPUT=pole, **(sample.angles if is_typed else {}))
    assert error(found, result(entry, INPUT=sample.path, **sample.angles)) < 0.1
    assert log.warned("already reduced to the pole") == (is_typed or entry == "reducetopole")
    assert any("already reduced to the pole" in line for line in log.lines + log.warnings)


def test_a_map_at_the_equator_is_reduced_from_there(sample):
    equator = run("reducetoequator", INPUT=sample.path, **sample.angles)["OUTPUT"]
    assert error(result("reducetopole", INPUT=equator, **sample.angles), sample.pole) < 0.2


def test_the_record_passes_through_filters_and_a_warp(sample, tmp_path):
    path = run("reducetopole", INPUT=sample.path, DATE=DATE)["OUTPUT"]
    for entry, more in {"continuation": {"DISTANCE": 50}, "bandpass": {"SHORTEST": 400}, "cleangrid": {}}.items():
        path = run(entry, INPUT=path, **more)["OUTPUT"]
    path = run("mergegrids", LAYERS=[path, path])["OUTPUT"]
    gdal.Warp(str(tmp_path / "warped.tif"), path, xRes=110, yRes=110, resampleAlg="cubic")
    found = run("magnetization", INPUT=tmp_path / "warped.tif", QUANTITY=1)
    intensity = np.linalg.norm(ppigrf.igrf(-51.01, -3.64, 0, datetime.datetime(1960, 1, 1)))
    assert found["INCLINATION_USED"] == 90 and found["FIELD_INTENSITY_USED"] == pytest.approx(intensity, abs=10)
    assert run("igrf", INPUT=found["OUTPUT"])["FIELD_INTENSITY_USED"] == pytest.approx(intensity, abs=10)


def test_maps_of_earlier_releases_are_known_by_their_names(sample, tmp_path):
    def as_released(dataset):
        dataset.SetMetadata({"ALGORITHM": "eqlayer:reducetopole", "INCLINATION_USED": "25", "DATE": "2004.620"})
        dataset.GetRasterBand(1).SetDescription("reduced to the pole")

    path = write(tmp_path / "a.tif", sample.pole, edit=as_released)
    assert run("magnetization", INPUT=path, QUANTITY=1)["INCLINATION_USED"] == 90


@pytest.mark.parametrize(
    ("entry", "more", "words"),
    [("edgemap", {}, "tilt angle"), ("derivative", {}, "derivative"), ("magnetization", {}, "magnetization")],
)
def test_another_map_given_as_an_anomaly_is_told(sample, pole, entry, more, words):
    path = run(entry, INPUT=pole, **more)["OUTPUT"]
    assert words in warnings_of("reducetopole", INPUT=path, METHOD=4).partition("by its own record")[0]
    assert ("by its own record" in warnings_of("continuation", INPUT=path, DISTANCE=50, METHOD=4)) != (
        entry == "derivative"
    )


@pytest.mark.parametrize("unit", ["m", "mGal", "nT/m", "nT"])
def test_another_programs_grid_is_known_by_its_unit(sample, tmp_path, unit):
    path = write(tmp_path / "a.tif", sample.values, edit=lambda dataset: dataset.GetRasterBand(1).SetUnitType(unit))
    assert bool(warnings_of("reducetopole", INPUT=path, METHOD=4, DATE="1930")) == (unit != "nT")


@pytest.mark.parametrize("entry", ["edgemap", "lineaments", "sourcedepth", "outlines"])
def test_our_raw_anomaly_is_told_where_a_pole_map_is_wanted(tmp_path, entry):
    made = run("synthetic", SCENE=2, INCLINATION=40, DECLINATION=70, POLE=tmp_path / "pole.tif")
    assert "not reduced to the pole" in warnings_of(entry, INPUT=made["OUTPUT"])
    assert "The input is" not in warnings_of(entry, INPUT=made["POLE"])


def test_recorded_angles_serve_and_typed_ones_win():
    path, log = run("synthetic", SCENE=2, INCLINATION=40, DECLINATION=70)["OUTPUT"], Log()
    found = run("reducetopole", log, INPUT=path, METHOD=4)
    assert (found["INCLINATION_USED"], found["DECLINATION_USED"]) == (40, 70) and not log.warnings
    assert run("reducetopole", INPUT=path, METHOD=4, INCLINATION=30)["INCLINATION_USED"] == 30


def test_a_grid_that_records_nothing_still_needs_a_direction(sample):
    refused("direction is missing", INPUT=sample.path)


@pytest.mark.parametrize("fill", [None, 0])
def test_a_date_takes_the_main_field_off_a_total_field_grid(sample, tmp_path, fill):
    """Cells of 5 km, so that the main field varies by more than the anomaly."""
    transform = (400_000, 5000, 0, 9_700_000, 0, -5000)
    anomaly = write(tmp_path / "anomaly.tif", sample.values, transform)
    ground = gridio.Frame(
        gdal.Open(str(anomaly)).ReadAsArray().shape,
        gdal.Open(str(anomaly)).GetGeoTransform(),
        gdal.Open(str(anomaly)).GetProjection(),
    )
    place = ground.longitude_latitude(*np.indices(sample.values.shape))
    main = np.linalg.norm(ppigrf.igrf(*place, 0, datetime.datetime(1960, 1, 1)), axis=0)[0]
    total = sample.values + main if fill is None else np.nan_to_num(sample.values + main)
    path, log = write(tmp_path / "total.tif", total, transform, kind=gdal.GDT_Float64), Log()
    expected = result("reducetopole", INPUT=anomaly, DATE=DATE)
    assert np.ptp(main) > 3 * np.nanstd(sample.values)
    assert error(result("reducetopole", log, INPUT=path, DATE=DATE), expected) < 0.01
    assert any("IGRF of 1960.00 is removed" in line for line in log.lines) and not log.warned("main field")
    cleaned = run("removeregional", INPUT=path, DATE=DATE)["OUTPUT"]
    assert error(result("reducetopole", INPUT=cleaned), expected) < 0.01
    assert "removed already" in warnings_of("removeregional", INPUT=cleaned)


def test_notebooks_and_the_toolbox_read_each_others_files(sample, pole, tmp_path):
    assert eqlayer.magnetization(pole, output=tmp_path / "m.tif").attrs["inclination"] == 90
    theirs = eqlayer.reduce_to_pole(sample.path, date=DATE, output=tmp_path / "p.tif")
    assert run("magnetization", INPUT=str(theirs), QUANTITY=1)["INCLINATION_USED"] == 90
