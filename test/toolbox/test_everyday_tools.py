"""The map suite, the band-pass, depths and lineaments, against prisms in closed form."""

import numpy as np
import pytest
from support.disk import refused
from support.geology import ragged
from support.measures import error
from support.toolbox import NORTH_UP, UTM, Log, read, result, run, write

from eqlayer.core import Direction, Prism, prism_anomaly, prism_gravity
from eqlayer.gridio import Frame

POLE, SHAPE, STRIKE = Direction(90), (110, 120), np.radians(25)
# Each frame, and the metres in a unit of its x and y. The degrees are at 60° north.
FRAMES = {
    "metres": (NORTH_UP, UTM, (1, 1)),
    "rotated": ((496_000, 80, 60, 9_600_000, 60, -80), UTM, (1, 1)),
    "degrees": ((20, 0.0016, 0, 60.055, 0, -0.001), "EPSG:4326", (55_800, 111_412)),
}


class Block:
    """A wide prism in the middle of a grid with a hole."""

    def __init__(self, folder, frame, top=300, gravity=False):
        transform, crs, self._metres = FRAMES[frame]
        self._frame, prism = Frame(SHAPE, transform), Prism(0, 0, 5000, 6500, top, 1500 if gravity else np.inf, 1, 25)
        places = self.ground(*self._frame.centres(*np.indices(SHAPE)))
        values = (
            prism_gravity([prism], *places, density=300) if gravity else prism_anomaly([prism], *places, field=POLE)
        )
        values[:12, :15] = np.nan
        self.path = write(folder / "block.tif", values, transform, crs)

    def ground(self, x, y):
        middle = self._frame.centres(*self._frame.middle)
        return [(np.asarray(axis) - at) * metres for axis, at, metres in zip((x, y), middle, self._metres)]

    def off_the_rim(self, points):
        """Metres from the nearest side, and from the nearest corner."""
        east, north = self.ground(*np.transpose([(point.x(), point.y()) for point in points]))
        across = np.abs(east * np.cos(STRIKE) - north * np.sin(STRIKE)) - 2500
        along = np.abs(east * np.sin(STRIKE) + north * np.cos(STRIKE)) - 3250
        return np.abs(np.maximum(across, along)), np.hypot(across, along)


@pytest.mark.parametrize(("frame", "top"), [("metres", 150), ("metres", 500), ("rotated", 300), ("degrees", 300)])
def test_depths_along_clean_contacts_are_within_a_tenth(tmp_path, frame, top):
    block = Block(tmp_path, frame, top)
    features = list(run("sourcedepth", INPUT=block.path)["OUTPUT"].getFeatures())
    side, corner = block.off_the_rim([feature.geometry().asPoint() for feature in features])
    # Near a corner, a contact is not two-dimensional.
    clean = corner > top + 500
    assert clean.sum() > 110 and side[clean].max() < 50
    assert np.array([feature["depth"] for feature in features])[clean] == pytest.approx(top, rel=0.1)
    # Over a bottomless contact of 1 A/m, the horizontal gradient is 200 nT over the depth.
    assert np.array([feature["strength"] for feature in features])[clean] == pytest.approx(200 / top, rel=0.1)


@pytest.mark.parametrize(
    ("frame", "gravity"), [("metres", False), ("rotated", False), ("degrees", False), ("metres", True)]
)
def test_lineaments_lie_within_a_cell_of_a_vertical_contact(tmp_path, frame, gravity):
    block = Block(tmp_path, frame, gravity=gravity)
    lines = list(run("lineaments", INPUT=block.path, HEIGHTS="0, 150 ,400")["OUTPUT"].getFeatures())
    strengths = []
    for height in (0, 150, 400):
        own = [line for line in lines if line["height"] == height]
        side, corner = block.off_the_rim([point for line in own for point in line.geometry().asPolyline()])
        assert len(own) <= 4 and len(side) > 150 and side[corner > 2 * (300 + height)].max() < 100
        strengths.append(own[0]["strength"])
    # Over the edge of a wide prism of 1 A/m, the gradient is 200 nT over the distance to its top.
    assert gravity or strengths == pytest.approx([200 / 300, 200 / 450, 200 / 700], rel=0.2)


@pytest.mark.parametrize("heights", ["high", "-100 0", "1,000", "0 12,5", " ".join(map(str, range(20)))])
def test_heights_that_cannot_be_used(sample, heights):
    refused("Give", "lineaments", INPUT=sample.path, HEIGHTS=heights)


@pytest.mark.parametrize("algorithm", ["lineaments", "sourcedepth"])
def test_a_flat_map_has_no_contacts_and_says_so(tmp_path, algorithm):
    log = Log()
    assert not run(algorithm, log, INPUT=write(tmp_path / "a.tif", np.ones((30, 30))))["OUTPUT"].featureCount()
    assert log.warned("No contact")


def test_the_suite_comes_from_one_fit_and_has_the_poles_true_derivatives(sample, tmp_path):
    names = ["MAGNETIZATION", "VERTICAL_DERIVATIVE", "TILT", "HORIZONTAL_GRADIENT", "TOTAL_GRADIENT", "PSEUDOGRAVITY"]
    log, given = Log(), {"INPUT": sample.path, **sample.angles}
    found = run("mapsuite", log, **given, **dict.fromkeys(names, "TEMPORARY_OUTPUT"), REPORT=tmp_path / "a.html")
    assert sum("No body is" in line for line in log.lines) == 1 and not [name for name in found if "FIT_2" in name]
    assert (tmp_path / "a.html").read_text(encoding="utf-8").count("<img") == 8
    np.testing.assert_array_equal(read(found["OUTPUT"]), sample.reduced)
    for name in ("magnetization", "pseudogravity"):
        assert error(read(found[name.upper()]), result(name, **given)) < 1e-4

    def slope(*step):
        x, y = sample.scene.coordinates
        ahead, behind = (
            prism_anomaly(sample.scene.prisms, x + half * step[0], y + half * step[1], half * step[2], field=POLE)
            for half in (0.5, -0.5)
        )
        return np.where(ragged(x.shape), np.nan, ahead - behind)

    level, down = np.hypot(slope(1, 0, 0), slope(0, 1, 0)), slope(0, 0, -1)
    for name, truth in zip(names[1:], (down, None, level, np.hypot(level, down))):
        assert truth is None or error(read(found[name]), truth) < 0.08
    tilt = read(found["TILT"]) - np.degrees(np.arctan2(down, level))
    assert np.abs(tilt[np.hypot(level, down) > 0.2 * np.nanmax(level)]).mean() < 3


@pytest.mark.parametrize("frame", FRAMES)
def test_a_band_is_in_metres_on_the_ground(tmp_path, frame):
    block, (transform, crs, _) = Block(tmp_path, frame), FRAMES[frame]
    east, north = block.ground(*Frame(SHAPE, transform).centres(*np.indices(SHAPE)))
    path = write(tmp_path / "a.tif", np.sin(2 * np.pi * east / 1200) + np.sin(2 * np.pi * north / 1200), transform, crs)
    kept = result("bandpass", INPUT=path, SHORTEST=1200)
    assert np.abs(kept - read(path) / 2)[25:-25, 25:-25].max() < 0.02


@pytest.mark.parametrize(
    ("algorithm", "more"),
    [
        ("bandpass", {"LONGEST": 900}),
        ("mapsuite", {"INCLINATION": 90, "TILT": "TEMPORARY_OUTPUT"}),
        ("edgemap", {"KIND": 3}),
        ("shadedmap", {}),
        ("lineaments", {}),
        ("sourcedepth", {}),
        ("mergegrids", {}),
    ],
)
def test_each_tool_shows_progress_cancels_and_refuses_an_empty_grid(sample, tmp_path, algorithm, more):
    def given(path):
        return {**more, **({"LAYERS": [str(path)] * 2} if algorithm == "mergegrids" else {"INPUT": path})}

    refused("only no-data", algorithm, **given(write(tmp_path / "a.tif", np.full((30, 30), np.nan))))
    log, tall = Log(), write(tmp_path / "a.tif", np.tile(sample.full_pole, (7, 1)))
    log.progressChanged.connect(lambda percent: log.cancel())
    assert run(algorithm, log, **given(tall), OUTPUT=tmp_path / "out") == {}
    assert {path.name for path in tmp_path.iterdir()} <= {"a.tif", "a.tif.aux.xml"}
