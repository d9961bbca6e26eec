"""Rock values and the depth to basement from file to file: their time and peak memory over those of the pole map."""

import tempfile
from pathlib import Path

from support.basement import surveyed
from support.flown import large_flown

from . import table
from .speed import FIELD, SIZES, create, timed

RUNS = {
    "Pole map": {},
    "Rock values, top found": {"algorithm": "magnetization", "SOURCES": 1},
    "Depth and its uncertainty": {"algorithm": "basementdepth", "UNCERTAINTY": "TEMPORARY_OUTPUT"},
}


def surveys():
    """A top with much relief takes longest, since its field is summed over more depths."""
    for size in (200, 1300):
        ground = surveyed("mottled", "rift", 1, FIELD.inclination, is_flown=size < 1000, shape=(size, size))
        yield f"Rift, {size} a side", ground.grid, {"DECLINATION": ground.field.declination}
    for size in (size for size in SIZES if size >= 1300):
        yield f"Level, {size} a side", large_flown(size, FIELD)[0], {}


def main(folder):
    table.heading("Survey", *(f"{name}: time, memory" for name in RUNS))
    for label, grid, more in surveys():
        with tempfile.TemporaryDirectory(dir=folder) as name:
            create(Path(name, "in.tif"), len(grid)).WriteArray(grid)
            # The machine's speed drifts, so the runs take turns.
            rounds = [[timed(Path(name), **request, **more) for request in RUNS.values()] for _ in range(3)]
        (seconds, megabytes), *others = (
            (min(one["seconds"] for one in tries), max(one["mb"] for one in tries)) for tries in zip(*rounds)
        )
        ratios = (f"{time / seconds:.2f}, {memory / megabytes:.2f}" for time, memory in others)
        table.row(label, f"{seconds:.1f} s, {megabytes:.0f} MB", *ratios)
