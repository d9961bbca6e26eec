"""Rows and columns of different lengths, on which any exchange of the two axes shows."""

import math

import numpy as np
import pytest
from support.geology import survey_of

import eqlayer
from eqlayer.core import Body, Cell, Direction, Options, Prism, Scene, cleaning, monopole, reduction_to_pole, transform
from eqlayer.core.geometry import Waves
from eqlayer.core.layer.mesh import Mesh, build_pyramid
from eqlayer.core.storage import Workspace

CELL = Cell.north_up(40, 100)


def test_lengths_and_places_keep_their_axes():
    assert CELL.cells_in(200) == (2, 5) and CELL.scaled(3, 2).spacing == (300, 80)
    assert CELL.offsets(2, 5) == (200, -200) and CELL.places(200, -200).tolist() == [2, 5]


@pytest.mark.parametrize("shape", [(60, 301), (61, 300)])
@pytest.mark.parametrize("index", [1, 2])
def test_a_coarse_mesh_sees_a_wave_as_its_coarsening_says(shape, index):
    """The first coarse mesh halves only the columns, and the second halves both axes."""

    def wave(rows, columns):
        return np.cos(0.2 * rows + 0.22 * columns + 1).astype(np.float32)

    mesh = build_pyramid(Mesh(wave(*np.indices(shape)), None, CELL), Workspace(math.inf))[index]
    coarsening = mesh.coarsening
    at_centres = wave(*(coarsening.to_survey(axis, cells) for axis, cells in enumerate(np.indices(mesh.shape))))
    gain = coarsening.response(Waves(*np.multiply((0.2, 0.22), coarsening.steps), mesh.cell))
    assert coarsening.steps == (index, 2 * index)
    assert np.nanmax(np.abs(mesh.data - gain * at_centres)) < 0.1 * (1 - gain)


def test_a_round_anomaly_stays_round_under_strong_smoothing():
    """The grid is square on the ground, and small enough to be fitted on its own cells alone."""
    east, north = CELL.offsets(*(np.indices((25, 61)) - np.array([12, 30])[:, None, None]))
    survey = survey_of(1e5 * monopole().at(east, north, 200), cell=CELL)
    smoothed = transform(survey, cleaning(), options=Options(damping=10, line_spacing=0)).values
    north_of, east_of = smoothed[12, 30] - smoothed[[10, 12], [30, 35]]  # Both lie 200 m from the peak.
    assert np.ptp(smoothed) < 0.8 * np.ptp(survey.values)
    assert north_of == pytest.approx(east_of, rel=0.01)  # Only the cells break the symmetry.


def test_a_round_anomaly_stays_round_under_gain_control():
    """The window is rounded to whole cells, and this one nearly fits both axes."""
    east, north = CELL.offsets(*(np.indices((61, 151)) - np.array([30, 75])[:, None, None]))
    gained = eqlayer.edge_map(
        1e5 * monopole().at(east, north, 400), "automatic_gain_control", gain_window=1200, cell_size=(40, 100)
    )
    assert gained[26, 75] == pytest.approx(gained[30, 85], rel=0.05)  # Both lie 400 m from the peak.


@pytest.mark.parametrize("strike", [0, 90])
def test_a_dyke_is_remanent_by_its_direction_across_the_strike(strike):
    """The field lies in the dyke's plane. The magnetization adds a part across it, and nothing else."""
    field = Direction(45, strike)
    own = Direction.of(*np.add(field.vector, 2 * np.array(Direction(0, strike + 90).vector)))
    scene = Scene((Prism(0, 0, 250, 5000, 250, 3000, 3, strike),), (80, 160), Cell.north_up(60, 100))
    survey = survey_of(scene.fields(field, own, noise=0.5)[0], field, cell=scene.cell)
    assert transform(survey, reduction_to_pole(), options=Options(remanence=True)).findings.bodies[0].is_remanent


def test_a_body_that_is_moved_to_other_cells_keeps_its_outline():
    share = np.random.default_rng(0).random((6, 7))
    body = Body(15, 26, Direction(0), 1, 1, 1, 1, True, ((10, 20), (2, 2), share))
    moved = body.moved(np.array([3, -4]), np.array([2, 3]))
    assert (moved.row, moved.column) == (33, 74)
    np.testing.assert_allclose(moved.share(moved.box((200, 200)))[::4, ::6], share)
