"""The built-in remanent scene, flown, through the entries that take REMANENCE."""

import re

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingException, QgsVectorLayer
from support.measures import error
from support.toolbox import Log, read, result, run

from eqlayer.core import Direction
from eqlayer.core.physics.scenes import remanent_intrusions

ANGLES = {"INCLINATION": -8, "DECLINATION": -15}
STOCKS = [prism for prism in remanent_intrusions(seed=2).prisms if prism.direction]
PLACES = [(500_000 + prism.easting, 9_600_000 + prism.northing) for prism in STOCKS]


@pytest.fixture(scope="module")
def made():
    return run("synthetic", SCENE=4, SEED=2, POLE="TEMPORARY_OUTPUT", LINE_SPACING=400, NOISE=0.5, **ANGLES)


def test_the_map_the_bodies_their_directions_and_the_report(made, tmp_path):
    names = {
        "BODIES": "b.gpkg",
        "OUTPUT_MAG_INCLINATION": "i.tif",
        "OUTPUT_MAG_DECLINATION": "d.tif",
        "REPORT": "r.html",
    }
    log, paths = Log(), {name: tmp_path / file for name, file in names.items()}
    done = run("reducetopole", log, INPUT=made["OUTPUT"], **paths, **ANGLES)
    assert error(read(done["OUTPUT"]), read(made["POLE"])) < 0.2 and not log.warnings

    layer = QgsVectorLayer(done["BODIES"])
    bodies, angles = list(layer.getFeatures()), [read(tmp_path / name) for name in ("i.tif", "d.tif")]
    assert layer.crs().authid() == "EPSG:32722" and len(bodies) == done["REMANENT_BODIES"] == 4
    for prism, place in zip(STOCKS, PLACES):
        (body,) = (one for one in bodies if one.geometry().contains(QgsGeometry.fromPointXY(QgsPointXY(*place))))
        direction = Direction(body["inclination"], body["declination"])
        assert direction.angle_to(prism.direction) < 2 * body["error"] < 25 and body.geometry().isGeosValid()
        assert body["angle"] == pytest.approx(direction.angle_to(Direction(-8, -15)), abs=0.1)
        assert 1 < body["area"] / (prism.width * prism.length) < 2  # The outline lies about two cells outside.
        assert 0.35 < body["strength"] / prism.magnetization < 1
        cell = int(80 - prism.northing / 100), int(100 + prism.easting / 100)
        assert [grid[cell] for grid in angles] == pytest.approx([body["inclination"], body["declination"]], abs=1e-3)
    assert np.isnan(angles[0]).mean() > 0.7
    page = paths["REPORT"].read_text(encoding="utf-8")
    assert 'alt="The bodies on the result"' in page and "Taken as remanent" in page


def test_with_one_direction_the_warning_gives_coordinates(made):
    log = Log()
    done = run("reducetopole", log, INPUT=made["OUTPUT"], REMANENCE=0, **ANGLES)
    named = np.array(re.findall(r"x (\d+), y (\d+)", log.warnings[0]), float)
    assert all(np.hypot(*(named - place).T).min() < 300 for place in PLACES)
    assert done["REMANENT_BODIES"] == 4


@pytest.mark.parametrize("name", ["magnetization", "pseudogravity"])
def test_induced_ground_gives_the_same_map_and_an_empty_layer(sample, tmp_path, name):
    given = {"INPUT": sample.path, **sample.angles}
    done = run(name, BODIES=tmp_path / "b.gpkg", REPORT=tmp_path / "r.html", **given)
    assert error(read(done["OUTPUT"]), result(name, REMANENCE=0, **given)) < 0.03
    layer = QgsVectorLayer(done["BODIES"])
    assert layer.isValid() and layer.featureCount() == 0


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"REMANENCE": 0, "BODIES": "b.gpkg"}, "Set REMANENCE=1"),
        ({"REMANENCE": 0, "OUTPUT_MAG_DECLINATION": "d.tif"}, "Set REMANENCE=1"),
        ({"ONLY_KNOWN_BODIES": True}, "needs KNOWN_BODIES"),
        ({"BODIES": "b.gpkg", "METHOD": 5}, "Use method 0"),
    ],
)
def test_what_cannot_go_together_is_refused_before_the_run(sample, tmp_path, more, words):
    more = {name: tmp_path / value if isinstance(value, str) else value for name, value in more.items()}
    with pytest.raises(QgsProcessingException, match=words):
        run("reducetopole", INPUT=sample.path, OUTPUT=tmp_path / "out.tif", **sample.angles, **more)
    assert not list(tmp_path.iterdir())
