"""A flown survey from `synthetic`, through the entries that run the whole-grid layer."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from support.measures import error, local_error
from support.toolbox import Log, read, result, run, write

ANGLES = {"INCLINATION": -8, "DECLINATION": -15}
LINES = {"LINE_SPACING": 400, "LINE_HEADING": 25}


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """A corner of the built-in scene: the flown grid's path, and the true anomaly and pole field."""
    made = run("synthetic", POLE="TEMPORARY_OUTPUT", LEVELLING=4, NOISE=0.2, SEED=3, **LINES, **ANGLES)
    grid, anomaly, pole = (
        values[:90, :100]
        for values in (read(made["OUTPUT"]), result("synthetic", SEED=3, **ANGLES), read(made["POLE"]))
    )
    return write(tmp_path_factory.mktemp("flown") / "flown.tif", grid), anomaly, pole


def test_the_linear_layers_lines_are_found_returned_and_can_be_given_or_denied(survey):
    path, _, pole = survey
    found = run("reducetopole", INPUT=path, METHOD=5, **ANGLES)
    assert (found["LINE_SPACING_USED"], found["LINE_HEADING_USED"]) == pytest.approx((400, 25), rel=0.02)
    given = run("reducetopole", INPUT=path, METHOD=5, **ANGLES, **LINES)
    assert (given["LINE_SPACING_USED"], given["LINE_HEADING_USED"]) == (400, 25)
    assert error(read(given["OUTPUT"]), read(found["OUTPUT"])) < 0.02
    denied = run("reducetopole", INPUT=path, METHOD=5, LINE_SPACING=0, **ANGLES)
    assert (denied["LINE_SPACING_USED"], denied["LINE_HEADING_USED"]) == (0, None)
    assert local_error(read(found["OUTPUT"]), pole) < 0.6 * local_error(read(denied["OUTPUT"]), pole)


@pytest.mark.parametrize("name", ["derivative", "edgemap", "euler", "cleangrid", "basementdepth"])
def test_every_entry_of_the_layer_takes_the_lines(survey, name):
    more = ANGLES if name == "basementdepth" else {}
    found = run(name, INPUT=survey[0], LINE_SPACING=401, LINE_HEADING=205, **more)
    assert (found["LINE_SPACING_USED"], found["LINE_HEADING_USED"]) == (401, 25)


def test_a_cleaned_grid_and_what_was_removed_make_the_input(survey, tmp_path):
    path, anomaly, _ = survey
    found = run("cleangrid", INPUT=path, REMOVED="TEMPORARY_OUTPUT", REPORT=str(tmp_path / "report.html"))
    cleaned = read(found["OUTPUT"])
    np.testing.assert_allclose(cleaned + read(found["REMOVED"]), read(path), atol=1e-3)
    assert local_error(cleaned, anomaly) < 0.6 * local_error(read(path), anomaly)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("What was removed", "What was treated as error", "Levelling stripes"))


def test_cleaning_warns_where_it_finds_no_lines(survey, tmp_path):
    flown, ideal = Log(), Log()
    run("cleangrid", flown, INPUT=survey[0])
    run("cleangrid", ideal, INPUT=write(tmp_path / "ideal.tif", survey[1]))
    assert ideal.warned("no flight lines") and not flown.warnings


def test_a_regional_is_fitted_to_the_survey_and_not_to_its_fill(survey, tmp_path):
    values, outside = read(survey[0]) + 35_000, np.tri(90, 100, -40, bool)
    filled, declared = (
        result("removeregional", INPUT=write(tmp_path / f"{fill}.tif", np.where(outside, fill, values)), MODEL=1)
        for fill in (0, np.nan)
    )
    np.testing.assert_array_equal(filled, declared)


@pytest.mark.parametrize(
    ("given", "words"), [({"LEVELLING": 3}, "Give LINE_SPACING too"), ({"LINE_SPACING": 1e5}, "do not suit this grid")]
)
def test_a_flight_that_cannot_be_flown_is_refused(given, words):
    with pytest.raises(QgsProcessingException, match=words):
        run("synthetic", **ANGLES, **given)
