"""The everyday tools from file to file, each as a multiple of the pole map in the same run."""

import tempfile
import time
from pathlib import Path

import numpy as np
from support import toolbox
from support.geology import Geology, ragged

from eqlayer.core import Direction

from .table import heading, row

FIELD = {"INCLINATION": 6, "DECLINATION": -20}
SUITE = ("MAGNETIZATION", "VERTICAL_DERIVATIVE", "TILT", "HORIZONTAL_GRADIENT", "TOTAL_GRADIENT", "PSEUDOGRAVITY")
SHAPES = ((160, 200), (1300, 1300))


def seconds(algorithm, **parameters):
    began = time.perf_counter()
    toolbox.run(algorithm, **parameters)
    return time.perf_counter() - began


def timed(shape, folder):
    world, outside = Geology("patchy", 0, shape, margin=100), ragged(shape)
    anomaly = toolbox.write(folder / "a.tif", np.where(outside, np.nan, world.anomaly(Direction(*FIELD.values()))))
    field, half = np.where(outside, np.nan, world.field()), shape[1] // 2
    x, *rest = toolbox.NORTH_UP
    halves = [
        str(toolbox.write(folder / "west.tif", field[:, : half + 10])),
        str(toolbox.write(folder / "east.tif", field[:, half:] + 50, (x + 100 * half, *rest))),
    ]
    pole, report = toolbox.write(folder / "pole.tif", field), {"REPORT": folder / "a.html"}
    suite = {"INPUT": anomaly, **FIELD, **dict.fromkeys(SUITE, "TEMPORARY_OUTPUT")}
    runs = {
        "Pole map": ("reducetopole", {"INPUT": anomaly, **FIELD}),
        "All seven standard maps": ("mapsuite", suite),
        "Pole map and its report": ("reducetopole", {"INPUT": anomaly, **FIELD, **report}),
        "All seven and their report": ("mapsuite", {**suite, **report}),
        "Band-pass": ("bandpass", {"INPUT": pole, "SHORTEST": 800, "LONGEST": 4000}),
        "Merging two halves": ("mergegrids", {"LAYERS": halves}),
        "Depth along contacts": ("sourcedepth", {"INPUT": pole}),
        "Lineaments at four heights": ("lineaments", {"INPUT": pole}),
        "Shaded picture": ("shadedmap", {"INPUT": pole}),
    }
    return {label: min(seconds(algorithm, **given) for _ in range(2)) for label, (algorithm, given) in runs.items()}


def main(_):
    with tempfile.TemporaryDirectory() as folder:
        times = [timed(shape, Path(folder)) for shape in SHAPES]
    heading("Run", *(f"{columns} x {rows} cells" for rows, columns in SHAPES))
    for label in times[0]:
        row(label, *(f"{one[label] / one['Pole map']:.2f}" for one in times))
    print("The pole map took", " and ".join(f"{one['Pole map']:.1f} s" for one in times))
