"""The learned prior's weights, its networks against plain formulas, and what its maps must not show."""

import io
import pickle

import numpy as np
import pytest
from scipy import signal
from support.geology import survey_of
from support.measures import error

from eqlayer import core
from eqlayer.core import Cell, Direction, InputError, Prism, Scene, Site, reduction_to_pole, transform
from eqlayer.core.layer.learned import network
from eqlayer.core.layer.learned.tile import Turn

FIELD = Direction(20, -15)
SCENE = Scene((Prism(0, 0, 1200, 1400, 300, 2000, 2.0, 20),), (70, 80), Cell.north_up(100))
ANOMALY, POLE = SCENE.fields(FIELD, noise=0.5)
SOUND = network.WEIGHTS_PATH.read_bytes()


def archive(**arrays):
    np.savez(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


DAMAGES = {
    "missing": None,
    "empty": b"",
    "cut short": SOUND[: len(SOUND) // 2],
    "altered": SOUND[:100_000] + bytes(50) + SOUND[100_050:],
    "a pointer to a large file": b"version 1\noid sha256:0\nsize 3300000\n",
    "other arrays": archive(steps=np.zeros(3)),
    "objects": archive(steps=np.array([{}], object)),
    "a pickle": pickle.dumps({"steps": np.zeros(3)}),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_weights_that_are_missing_or_damaged_get_a_clear_error_and_method_5_still_works(monkeypatch, tmp_path, damage):
    monkeypatch.setattr(network, "WEIGHTS_PATH", tmp_path / "weights.npz")
    if DAMAGES[damage] is not None:
        network.WEIGHTS_PATH.write_bytes(DAMAGES[damage])
    with pytest.raises(InputError, match=r"missing or damaged: .*weights\.npz\. Install EqLayer again"):
        transform(survey_of(ANOMALY, FIELD), reduction_to_pole())
    assert error(transform(survey_of(ANOMALY, FIELD), reduction_to_pole(), method=5).values, POLE) < 0.3


@pytest.mark.parametrize("shape", [(1, 1), (5, 7), (50, 61)])
@pytest.mark.parametrize("rectifies", [False, True])
def test_a_convolution_is_scipys(shape, rectifies):
    random = np.random.default_rng(0)
    kernel, features = (random.standard_normal(size, np.float32) for size in ((4, 3, 3, 3), (3, *shape)))
    given = np.maximum(features, 0) if rectifies else features
    expected = [sum(signal.correlate2d(grid, part, "same") for grid, part in zip(given, parts)) for parts in kernel]
    found = network._convolved(kernel.transpose(3, 0, 2, 1).reshape(12, -1), features, rectifies)
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_any_field_on_any_cells_is_turned_into_the_learned_directions_and_back(seed):
    random = np.random.default_rng(seed)
    across = np.exp(1j * random.uniform(0, 7)) * random.uniform(20, 200)
    down = 1j * across * random.choice([-1, 1]) * random.uniform(0.3, 3)
    cell = Cell((across.real, across.imag), (down.real, down.imag))
    site = Site(cell, Direction(random.uniform(-89, 89), random.uniform(-180, 180)))
    turn, grid = Turn.of(site), random.random((4, 6))
    turned = turn.site_at(lambda *_: site, grid.shape, 0, 0)
    right, up, _ = core.layer.learned.clues.frame_axes(turned) @ site.field.vector
    assert 0 <= right <= up and np.array_equal(turn.undone(turn.applied(grid)), grid)


def test_the_tilt_of_quiet_ground_has_no_pattern_from_cell_to_cell():
    """The networks work on blocks of 2 x 2 cells. The true tilt is smooth there, to well under a degree."""
    pole, tilt = np.empty((2, *SCENE.shape))
    core.map_suite_into(survey_of(ANOMALY, FIELD), [core.Target(reduction_to_pole(), pole)], {core.EDGE_MAPS[0]: tilt})
    assert max(np.median(np.abs(np.diff(tilt, 2, axis))) for axis in (0, 1)) < 1


def test_the_residual_shows_what_the_map_leaves_out():
    stripe = 15.0 * (np.indices(SCENE.shape)[1] == 12)
    result = transform(survey_of(ANOMALY + stripe, FIELD), reduction_to_pole(), residual=True)
    assert np.mean(result.residual[:, 12] - result.residual[:, 16]) == pytest.approx(15, rel=0.2)
    assert error(result.values, POLE) < 0.05


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_progress_rises_and_a_run_stops_where_it_is_cancelled(share):
    told = []

    def progress(fraction):
        told.append(fraction)
        if fraction >= share:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        transform(survey_of(ANOMALY, FIELD), reduction_to_pole(), progress=progress)
    assert share <= told[-1] < share + 0.35 and np.diff(told).min() > -1e-9
