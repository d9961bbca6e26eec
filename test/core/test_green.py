import numpy as np
import pytest
from scipy import fft

from eqlayer.core import (
    Cell,
    Direction,
    Kernel,
    Prism,
    dipole,
    doublet,
    gravity,
    monopole,
    prism_anomaly,
    prism_gravity,
)
from eqlayer.core.geometry import DOWN, EAST, NORTH, Waves

RANDOM = np.random.default_rng(0)
PLACES = (*RANDOM.uniform(-900, 900, (2, 40)), RANDOM.uniform(300, 600, 40))
FIELD, REMANENT = Direction(12, -20), Direction(-55, 130)


def test_a_dipole_has_the_textbook_field():
    offset = np.array([PLACES[0], PLACES[1], -PLACES[2]])
    distance = np.linalg.norm(offset, axis=0)
    field, moment = np.array(FIELD.vector), np.array(REMANENT.vector)
    expected = 100 * (3 * (field @ offset) * (moment @ offset) / distance**2 - field @ moment) / distance**3
    np.testing.assert_allclose(dipole(FIELD, REMANENT).at(*PLACES), expected, rtol=1e-9)


def test_a_doublet_tends_to_a_dipole_as_its_length_squared():
    exact = dipole(FIELD, REMANENT).at(*PLACES)
    long, short = (np.abs(doublet(FIELD, REMANENT, length=length).at(*PLACES) - exact).max() for length in (20, 2))
    assert long / short == pytest.approx(100, rel=0.01)


@pytest.mark.parametrize("kernel", [dipole(FIELD, REMANENT), monopole(FIELD), gravity()])
def test_every_field_obeys_laplaces_equation(kernel):
    curvatures = [Kernel((axis, axis, *kernel.axes)).at(*PLACES) for axis in (EAST, NORTH, DOWN)]
    assert np.abs(sum(curvatures)).max() < 1e-12 * np.abs(curvatures).max()


def test_a_sheet_of_monopoles_gives_628_nanotesla_per_ampere():
    east, north = Cell.north_up(50).offsets(*(np.indices((1601, 1601)) - 800))
    assert monopole().at(east, north, 100).sum() * 50**2 == pytest.approx(628.3, rel=0.003)


def test_the_spectrum_matches_the_field_on_rotated_oblong_cells():
    cell, source = Cell((60, 30), (45, -90)), dipole(FIELD, REMANENT)
    east, north = cell.offsets(*(np.indices((256, 384)) - np.array([128, 192])[:, None, None]))
    pole, expected = (kernel.at(east, north, 400) for kernel in (dipole(Direction(90)), source))
    filtered = fft.irfft2(fft.rfft2(pole) * source.response(Waves.of(pole.shape, cell), source))
    assert np.abs(filtered - expected).max() < 1e-3 * np.abs(expected).max()  # the periodic copies' field


def test_a_small_prism_is_a_dipole_and_a_point_mass():
    cube, (east, north, up) = [Prism(0, 0, 10, 10, -5, 5, 2.0, strike=30)], PLACES
    anomaly = prism_anomaly(cube, east, north, up, field=FIELD, magnetization=REMANENT)
    np.testing.assert_allclose(anomaly, 2000 * dipole(FIELD, REMANENT).at(*PLACES), rtol=1e-3)
    np.testing.assert_allclose(prism_gravity(cube, *PLACES, density=500), 5e5 * gravity().at(*PLACES), rtol=1e-4)
