"""The user's own outlines, against the closed forms of prisms."""

import math
import warnings

import numpy as np
import pytest
from support.geology import survey_of
from support.measures import error

import eqlayer
from eqlayer.core import Cell, Direction, InputError, KnownBody, Options, Prism, Scene, reduction_to_pole, transform
from eqlayer.core.bodies import MAX_KNOWN_BODIES, read_known_bodies
from eqlayer.core.numerics.polygons import rasterized

FIELD, WEST, EAST = Direction(-25, 10), Direction(40, 120), Direction(-70, -100)
PRISMS = (Prism(-1500, 0, 1000, 1200, 250, 1800, 2.0, 0, WEST), Prism(1600, 300, 900, 900, 250, 1500, 2.0, 0, EAST))
SCENE = Scene(PRISMS, (50, 70), Cell.north_up(100))
ANOMALY, POLE = SCENE.fields(FIELD, noise=1)
# A direction that is 10° off gives this error.
MAP_LIMIT = math.sin(math.radians(10))


def square(row, column, half):
    return np.array([(row + half * a, column + half * b) for a, b in ((-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1))])


AROUND_WEST, AROUND_EAST = square(24, 20, 9), square(22, 50, 8)


def reduce(*known, **options):
    options = Options(remanence=True, known_bodies=known, **options)
    return transform(survey_of(ANOMALY, FIELD), reduction_to_pole(), options=options)


def remanent(result):
    return sorted((body for body in result.findings.bodies if body.is_remanent), key=lambda body: body.column)


def feature(ring=AROUND_WEST, **fields):
    return {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring.tolist()]}, "properties": fields}


@pytest.mark.parametrize("seed", range(5))
def test_a_mask_holds_the_cells_within_any_ring_and_none_that_are_far_from_it(seed):
    """The rings cross themselves and leave the grid. A place is inside where one winds around it an odd number of
    times.
    """
    ring, mask = np.random.default_rng(seed).uniform(-10, 50, (7, 2)), np.zeros((30, 40), bool)
    cells, box = rasterized([[ring]], mask.shape)
    mask[box] = cells
    rows, columns = np.indices(mask.shape)
    places = (rows + 1j * columns)[..., None] + np.array([0, 1, -1, 1j, -1j]) / 3
    rays = ring @ (1, 1j) - places[..., None]
    windings = np.rint(np.angle(np.roll(rays, 1, axis=-1) / rays).sum(axis=-1) / (2 * np.pi))
    np.testing.assert_array_equal(mask, np.any(windings % 2 == 1, axis=-1))


def test_a_hole_in_a_polygon_is_left_out_and_parts_that_overlap_are_not():
    cells, _ = rasterized([[square(10, 10, 8), square(10, 10, 3)], [square(10, 17, 2)]], (30, 30))
    assert cells[2, 2] and not cells[8, 8] and cells[8, 15]


def test_a_drawn_body_gets_its_direction_and_the_search_goes_on_outside():
    drawn = KnownBody([[AROUND_WEST]])
    result = reduce(drawn)
    west, east = remanent(result)
    assert (west.drawn, east.drawn) == (drawn, None) and west.chance > 0.9
    assert west.direction.angle_to(WEST) < min(10, 2 * west.error) and east.direction.angle_to(EAST) < 10
    assert error(result.values, POLE) < MAP_LIMIT and not result.findings.warnings


def test_only_these_and_a_mark_of_induced_each_keep_a_body_out():
    west = KnownBody([[AROUND_WEST]])
    for result in reduce(west, only_known_bodies=True), reduce(west, KnownBody([[AROUND_EAST]], status="induced")):
        assert [body.drawn for body in remanent(result)] == [west] and error(result.values, POLE) > MAP_LIMIT


def test_a_measured_direction_is_refined_and_a_wrong_one_is_overruled_aloud():
    near, wrong = Direction(50, 130), Direction(20, 60)
    result = reduce(KnownBody([[AROUND_WEST]], near), KnownBody([[AROUND_EAST]], wrong, name="the second"))
    west, east = remanent(result)
    assert west.direction.angle_to(WEST) < near.angle_to(WEST) / 2 and east.direction.angle_to(EAST) < 15
    (text,) = result.findings.warnings
    assert "contradict" in text and "the second" in text


def test_polygons_that_are_tiny_outlying_repeated_overlapping_or_crossed_are_each_dealt_with():
    rings = {
        "crossed": AROUND_WEST[[0, 2, 1, 3, 0]],
        "plug": AROUND_EAST,
        "copy": AROUND_EAST,
        "tiny": square(5, 60, 0.2),
        "outlying": square(500, 20, 9),
        "lost": np.full((4, 2), np.inf),
    }
    result = reduce(*(KnownBody([[ring]], name=name) for name, ring in rings.items()))
    told = {text.split(": ")[-1]: text for text in result.findings.warnings}
    assert set(told) == {"outlying, lost.", "plug."} and "others cover them" in told["plug."]
    assert {body.drawn.name for body in remanent(result) if body.drawn} == {"crossed", "copy", "tiny"}
    assert remanent(result)[0].direction.angle_to(WEST) < 20

    result = reduce(KnownBody([[square(24, 35, 60)]], name="whole"), KnownBody([[AROUND_EAST]], name="plug"))
    assert any("give up cells" in note and "whole" in note for note in result.findings.notes)
    assert [body.direction.angle_to(own) < 10 for body, own in zip(remanent(result), (WEST, EAST))] == [True, True]


def test_polygons_that_all_miss_the_data_or_lack_the_option_are_refused():
    with pytest.raises(InputError, match="Check the layer's CRS"):
        reduce(KnownBody([[square(500, 20, 9)]]))
    with pytest.raises(InputError, match="Set REMANENCE=1"):
        Options(remanence=False, known_bodies=(KnownBody([[AROUND_WEST]]),))


@pytest.mark.parametrize(
    "fields",
    [
        {"inclination": 40, "declination": -30},
        {"INCLINATIO": "40,0", "Declinatio": "330°", "status": " Remanent", "error": None},
    ],
)
def test_fields_are_read_as_shapefiles_and_spreadsheets_write_them(fields):
    (body,) = read_known_bodies([feature(**fields)], [])
    assert (body.direction, body.status) == (Direction(40, -30), "remanent")


@pytest.mark.parametrize(
    ("features", "words"),
    [
        ([feature(), feature(inclination=120, declination=0)], "inclination of feature 2"),
        ([feature(inclination=10, declination="north", name="Ring")], r"declination of feature 1 \('Ring'\)"),
        ([feature(inclination=10, declination=10, error=-5)], "error of feature 1"),
        ([feature(status="mapped")], "remanent, doubtful, induced"),
        ([{"geometry": {"type": "Point", "coordinates": [1, 2]}}], "holds no polygons"),
        ([feature()] * (MAX_KNOWN_BODIES + 1), "more than"),
    ],
)
def test_bad_fields_and_shapes_are_named(features, words):
    with pytest.raises(InputError, match=words):
        read_known_bodies(features, [])


def test_a_lone_angle_is_told_of_and_not_used():
    told = []
    assert read_known_bodies([feature(inclination=40, declination=math.nan)], told)[0].direction is None
    assert "only one of its two angles" in told[0]


def test_a_notebook_takes_anything_with_a_geo_interface_in_the_grids_coordinates():
    xarray = pytest.importorskip("xarray")
    axes = {"northing": 5000 - 100.0 * np.arange(50), "easting": 100.0 * np.arange(70)}
    ring = np.column_stack([100 * AROUND_WEST[:, 1], 5000 - 100 * AROUND_WEST[:, 0]])
    shape = type("Shape", (), {"__geo_interface__": feature(ring)["geometry"]})()
    given = {"inclination": -25, "declination": 10, "remanence": 1, "only_known_bodies": True}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", eqlayer.EqLayerWarning)  # of the body that is left out
        pole = eqlayer.reduce_to_pole(xarray.DataArray(ANOMALY, axes, tuple(axes)), known_bodies=[shape], **given)
    assert error(pole.values, reduce(KnownBody([[AROUND_WEST]]), only_known_bodies=True).values) < 1e-3
    with pytest.raises(InputError, match="is not features"):
        eqlayer.reduce_to_pole(ANOMALY, cell_size=100, known_bodies="bodies.gpkg", **given)
