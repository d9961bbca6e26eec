"""Each method from file to file, beside Harmonica's plain filter."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from osgeo import gdal
from support.flown import large_flown
from support.measures import detail_error, error

from eqlayer.core import Direction

from . import table

SIZES = tuple(map(int, os.environ.get("SIZES", "200 600 1300 2048 4096").split()))
ROUNDS = 3
FIELD = Direction(6, -18)
RUNS = {
    "Learned prior": {},
    "Harmonica": {"harmonica": True},
    "Learned prior, REMANENCE=0": {"REMANENCE": 0},
    "Learned prior, UNCERTAINTY": {"UNCERTAINTY": "TEMPORARY_OUTPUT"},
    "Linear layer": {"METHOD": 5},
    "Window operator": {"METHOD": 1},
    "Iterative layer": {"METHOD": 3},
    "Fourier filter": {"METHOD": 4},
}


def create(path, size, options=()):
    """Cells of 100 m in a CRS without distortion, so that the truth holds at any size."""
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), size, size, 1, gdal.GDT_Float32, list(options))
    dataset.SetGeoTransform((0, 100, 0, 0, 0, -100))
    dataset.SetProjection('LOCAL_CS["local",UNIT["metre",1]]')
    return dataset


def timed(folder, **request):
    files = {"INPUT": str(folder / "in.tif"), "OUTPUT": str(folder / "out.tif")}
    return in_own_process({**files, "INCLINATION": FIELD.inclination, "DECLINATION": FIELD.declination, **request})


def in_own_process(request):
    command = [sys.executable, "-m", "benchmark.timed_run", json.dumps(request)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def copy_seconds(text, x_column, y_column, crs):
    """The time that ogr2ogr takes to copy a CSV file's points to a GeoPackage, with numbers as numbers."""
    began, copy = time.perf_counter(), text.with_name("copy.gpkg")
    options = f"X_POSSIBLE_NAMES={x_column}", f"Y_POSSIBLE_NAMES={y_column}", "AUTODETECT_TYPE=YES"
    subprocess.run(
        ["ogr2ogr", copy, text, "-a_srs", crs, *(word for one in options for word in ("-oo", one))], check=True
    )
    seconds = time.perf_counter() - began
    copy.unlink()
    return seconds


def measured(size, folder):
    """For each run: the median of its seconds, the greatest of its memory and of its wait, and its errors."""
    grid, pole = large_flown(size, FIELD)
    create(folder / "in.tif", size).WriteArray(grid)
    tries, errors = {name: [] for name in RUNS}, {}
    # The machine's speed drifts, so the runs take turns.
    for name, request in ROUNDS * list(RUNS.items()):
        tries[name].append(timed(folder, **request))
        result = gdal.Open(str(folder / "out.tif")).ReadAsArray()
        errors[name] = f"{error(result, pole):.2f} / {detail_error(result, pole):.2f}"
    return {
        name: {
            "seconds": np.median([one["seconds"] for one in found]),
            **{key: max(one[key] for one in found) for key in ("mb", "deaf")},
            "errors": errors[name],
        }
        for name, found in tries.items()
    }


def main(folder):
    with tempfile.TemporaryDirectory(dir=folder) as name:
        by_size = [measured(size, Path(name)) for size in SIZES]
    tables = {
        "Seconds (over Harmonica's)": lambda run, peer: (
            f"{run['seconds']:.2f} ({run['seconds'] / peer['seconds']:.2f})"
        ),
        "Peak MB above idle": lambda run, _: f"{run['mb']:.0f}",
        "Error: whole / detail": lambda run, _: run["errors"],
    }
    for title, cell in tables.items():
        table.heading(title, *(f"{size} a side" for size in SIZES))
        for name in RUNS:
            table.row(name, *(cell(runs[name], runs["Harmonica"]) for runs in by_size))
        print()
    waits = (run["deaf"] for runs in by_size for name, run in runs.items() if name != "Harmonica")
    print(f"The longest wait to cancel was {max(waits):.1f} s")
