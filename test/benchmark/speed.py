"""Each method from file to file, beside Harmonica and the floor: one padded float32 FFT pair on two threads."""

import json
import os
import subprocess
import sys
import tempfile
import timeit
from operator import itemgetter
from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy import fft
from support.flown import large_flown
from support.measures import detail_error, error

from eqlayer.core import Direction
from eqlayer.gridio import Frame, spatial_reference

from . import table

SIZES = tuple(map(int, os.environ.get("SIZES", "1300 2048 4096").split()))
FIELD = Direction(6, -18)
RUNS = {
    "Whole-grid layer": {},
    "Harmonica": {"harmonica": True},
    "Whole-grid layer, REMANENCE=1": {"REMANENCE": 1},
    "Whole-grid layer, UNCERTAINTY": {"UNCERTAINTY": "TEMPORARY_OUTPUT"},
    "Window operator": {"METHOD": 1},
    "Iterative layer": {"METHOD": 3},
    "Fourier filter": {"METHOD": 4},
}


def create(path, size, options=()):
    """Cells of 100 m in a CRS without distortion, so that the truth holds at any size."""
    wkt = spatial_reference('LOCAL_CS["local",UNIT["metre",1]]').ExportToWkt()
    return Frame((size, size), (0, 100, 0, 0, 0, -100), wkt).create("GTiff", str(path), options)


def timed(folder, **request):
    files = {"INPUT": str(folder / "in.tif"), "OUTPUT": str(folder / "out.tif")}
    return in_own_process({**files, "INCLINATION": FIELD.inclination, "DECLINATION": FIELD.declination, **request})


def in_own_process(request, packages=""):
    """`packages` is a folder that holds another `eqlayer` than the checkout."""
    path = os.pathsep.join(filter(None, [str(packages), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-m", "benchmark.timed_run", json.dumps(request)]
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "PYTHONPATH": path})
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def floor_seconds(size):
    values = np.random.default_rng(0).random((fft.next_fast_len(size * 5 // 4, True),) * 2, np.float32)
    return min(timeit.repeat(lambda: fft.irfft2(fft.rfft2(values, workers=2), workers=2), number=1, repeat=5))


def main(folder):
    table.heading(
        "Side", "Method", "Floors", "Seconds", "Peak MB above idle", "Longest wait to cancel (s)", "whole / detail"
    )
    for size in SIZES:
        grid, pole = large_flown(size, FIELD)
        with tempfile.TemporaryDirectory(dir=folder) as name:
            create(Path(name, "in.tif"), size).WriteArray(grid)
            floors, rows = [], []
            for method, request in RUNS.items():
                # The machine's speed drifts, so the floor is taken before every run, and the default runs three times.
                floors.append(floor_seconds(size))
                tries = sorted(
                    (timed(Path(name), **request) for _ in range(1 if request else 3)), key=itemgetter("seconds")
                )
                result = gdal.Open(f"{name}/out.tif").ReadAsArray()
                rows.append(
                    (method, tries[len(tries) // 2], f"{error(result, pole):.2f} / {detail_error(result, pole):.2f}")
                )
        floor = float(np.median(floors))
        table.row(size, "Floor", 1, f"{floor:.3f}", "", "", "")
        for method, found, errors in rows:
            seconds, wait = found["seconds"], "" if method == "Harmonica" else f"{found['deaf']:.1f}"
            table.row(size, method, f"{seconds / floor:.0f}", f"{seconds:.2f}", f"{found['mb']:.0f}", wait, errors)
