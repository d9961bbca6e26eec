"""Against independent tools."""

import csv
import datetime

import harmonica
import numpy as np
import ppigrf
import pytest
from support import ROOT

from eqlayer.core import Direction, Prism, decimal_year, igrf, prism_anomaly, prism_gravity

RANDOM = np.random.default_rng(0)
# Some points lie right above edges and corners, where the closed form's terms are singular.
PLACES = (
    np.append(RANDOM.uniform(-900, 900, 60), [-100, 300, 300]),
    np.append(RANDOM.uniform(-900, 900, 60), [-500, 0, 100]),
    np.full(63, 20.0),
)
PRISM, AS_HARMONICA = Prism(100, -200, 400, 600, 150, 700, 2.5), [-100, 300, -500, 100, -700, -150]


@pytest.mark.parametrize("angles", [(5, 20, 5, 20), (-60, -130, 35, 75), (90, 0, 90, 0), (0, 0, 0, 90)])
def test_a_prisms_anomaly_is_harmonicas(angles):
    components = harmonica.prism_magnetic(
        PLACES, AS_HARMONICA, harmonica.magnetic_angles_to_vec(2.5, *angles[2:]), "b", parallel=False
    )
    expected = np.dot(harmonica.magnetic_angles_to_vec(1, *angles[:2]), components)
    ours = prism_anomaly([PRISM], *PLACES, field=Direction(*angles[:2]), magnetization=Direction(*angles[2:]))
    np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=1e-6)


def test_a_prisms_gravity_is_harmonicas():
    expected = harmonica.prism_gravity(PLACES, AS_HARMONICA, 400, "g_z", parallel=False)
    np.testing.assert_allclose(prism_gravity([PRISM], *PLACES, density=400), expected, rtol=1e-6)


@pytest.mark.parametrize("date", ["1900-01-01", "1971-06-30", "2004-08-15", "2029-12-31"])
def test_the_igrf_is_ppigrfs(date):
    longitude, latitude, height = RANDOM.uniform((-180, -89, 0), (360, 89, 9000), (50, 3)).T
    east, north, up = ppigrf.igrf(longitude, latitude, height / 1000, datetime.datetime.fromisoformat(date))
    np.testing.assert_allclose(
        igrf(longitude, latitude, decimal_year(date), height), [east[0], north[0], -up[0]], atol=0.5
    )


BGS = ROOT.parent / "shared" / "data" / "igrf14" / "bgs_values.csv"


@pytest.mark.skipif(not BGS.exists(), reason="needs the British Geological Survey's values")
def test_the_igrf_is_within_a_nanotesla_of_the_bgs_calculator():
    table = np.array(
        [[decimal_year(row[0]), *map(float, row[1:])] for row in list(csv.reader(BGS.read_text().splitlines()))[1:]]
    )
    for year in np.unique(table[:, 0]):
        _, longitude, latitude, height, east, north, up = table[table[:, 0] == year].T
        np.testing.assert_allclose(igrf(longitude, latitude, year, height), [east, north, -up], atol=1, rtol=0)
