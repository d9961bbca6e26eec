"""Each method from file to file, beside Harmonica and the floor: one padded float32 FFT pair on two threads."""

import json
import os
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy import fft
from support.geology import Geology
from support.measures import detail_error, error

from eqlayer.core import Direction
from eqlayer.gridio import Frame, spatial_reference

from . import table

SIZES = tuple(map(int, os.environ.get("SIZES", "512 1300 2048 4096").split()))
FIELD = Direction(6, -18)
RUNS = {
    "Window operator, λ given": {"METHOD": 1, "DAMPING": 0.01},
    "Window operator, λ searched": {"METHOD": 1},
    "Fourier filter": {"METHOD": 4},
    "Iterative layer": {"METHOD": 3},
    "Whole-grid layer": {},
    "Whole-grid layer, REMANENCE=1": {"REMANENCE": 1},
    "Harmonica": {"harmonica": True},
}


def create(path, size, options=()):
    """Cells of 100 m in a CRS without distortion, so that the truth holds at any size."""
    wkt = spatial_reference('LOCAL_CS["local",UNIT["metre",1]]').ExportToWkt()
    return Frame((size, size), (0, 100, 0, 0, 0, -100), wkt).create("GTiff", str(path), options)


def timed(folder, **request):
    request.update(
        INPUT=str(folder / "in.tif"),
        OUTPUT=str(folder / "out.tif"),
        INCLINATION=FIELD.inclination,
        DECLINATION=FIELD.declination,
    )
    done = subprocess.run(
        [sys.executable, "-m", "benchmark.timed_run", json.dumps(request)], capture_output=True, text=True
    )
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
        geology = Geology("patchy", size, (size, size), margin=size // 4)
        with tempfile.TemporaryDirectory(dir=folder) as name:
            create(Path(name, "in.tif"), size).WriteArray(geology.anomaly(FIELD))
            pole, floor = geology.field(), floor_seconds(size)
            table.row(size, "Floor", 1, f"{floor:.3f}", "", "", "")
            for method, request in RUNS.items():
                found, result = timed(Path(name), **request), gdal.Open(f"{name}/out.tif").ReadAsArray()
                wait = "" if method == "Harmonica" else f"{found['deaf']:.1f}"
                errors = f"{error(result, pole):.2f} / {detail_error(result, pole):.2f}"
                table.row(
                    size,
                    method,
                    f"{found['seconds'] / floor:.1f}",
                    f"{found['seconds']:.2f}",
                    f"{found['mb']:.0f}",
                    wait,
                    errors,
                )
