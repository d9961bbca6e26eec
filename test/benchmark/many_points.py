"""How the cost of a pole map from readings grows with their count. Each size runs in a process of its own."""

import resource
import time
from multiprocessing import get_context

import numpy as np
from scipy import ndimage
from support.geology import Geology

from eqlayer.core import Cell, Direction, Site, Survey, Target, prepare_points, reduction_to_pole, transform_points

from . import table

FIELD, CELL, SAMPLING = Direction(8, -17), 50, 7


def readings(side):
    """Lines are four cells apart, and every tenth spacing has a tie line."""
    random, anomaly = np.random.default_rng(0), Geology("patchy", 0, (side, side), margin=50).anomaly(FIELD, noise=0)
    along = np.arange(0, side - 1, SAMPLING / CELL)
    lines = [[along, at + 0.2 * np.sin(along / 20 + at)] for at in range(1, side - 1, 4)]
    places = np.hstack([*lines, *(line[::-1] for line in lines[::10])])
    values = ndimage.map_coordinates(anomaly, places, mode="mirror") + random.normal(0, 0.3, places.shape[1])
    return np.column_stack([CELL * places[1], -CELL * places[0], 0 * values]), values


def timed(side):
    (positions, values), pole = readings(side), np.empty((side, side))
    began = time.perf_counter()
    grid = Survey(pole, Site(Cell.north_up(CELL), FIELD))
    transform_points(prepare_points(positions, values), grid, (0, 0), [Target(reduction_to_pole(), pole)])
    return len(values), time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main(folder):
    table.heading("Points", "Seconds", "Time over the row above", "Peak MB")
    before = None
    for side in (226, 714, 2258):
        with get_context("fork").Pool(1) as pool:
            count, seconds, megabytes = pool.apply(timed, (side,))
        table.row(f"{count:,}", f"{seconds:.0f}", f"{seconds / before:.1f}" if before else "", f"{megabytes:,.0f}")
        before = seconds
