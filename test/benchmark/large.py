"""Grids past the memory budget, with the whole process capped at 4 GB of address space."""

import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy import fft
from support.geology import Geology
from support.measures import detail_error

from . import pictures, table
from .speed import FIELD, create, timed

PERIOD = 2500
RUNS = (
    (20_000, "Window operator", {"METHOD": 1}),
    (10_000, "Learned prior", {}),
    (10_000, "Learned prior, UNCERTAINTY", {"UNCERTAINTY": "TEMPORARY_OUTPUT"}),
)


def show_seams(folder, result, geology):
    """The vertical derivative, which is taken here by FFT, around the grid's centre, where tiles of every mesh meet."""
    derivative = fft.irfft2(fft.rfft2(result) * geology.k, result.shape)
    maps = {"Vertical derivative": derivative, "True": geology.field(geology.k)}
    shown = {title: np.roll(values, -300, (0, 1))[-600:, -600:] for title, values in maps.items()}
    pictures.draw(shown, folder / "seams.png", columns=2, width=16)


def main(folder):
    # A periodic scene, repeated, so that making the grid takes little memory.
    geology = Geology("patchy", 1, (PERIOD, PERIOD), margin=0)
    anomaly, pole = geology.anomaly(FIELD), geology.field()
    table.heading("Side", "Method", "Seconds", "Peak MB above idle", "Longest wait to cancel (s)", "detail")
    for size, method, request in RUNS:
        with tempfile.TemporaryDirectory(dir=folder) as name:
            dataset = create(Path(name, "in.tif"), size, ["TILED=YES", "BIGTIFF=YES"])
            for top in range(0, size, PERIOD):
                dataset.WriteArray(np.tile(anomaly, size // PERIOD), 0, top)
            dataset = None
            found = timed(Path(name), cap=4 * 10**9, **request)
            corner = size // 2 - PERIOD // 2
            result = np.roll(gdal.Open(f"{name}/out.tif").ReadAsArray(corner, corner, PERIOD, PERIOD), corner, (0, 1))
            if not request:
                show_seams(folder, result, geology)
            table.row(
                size,
                method,
                f"{found['seconds']:.0f}",
                f"{found['mb']:.0f}",
                f"{found['deaf']:.1f}",
                f"{detail_error(result, pole):.2f}",
            )
