"""Make a survey near the magnetic equator, reduce it and map its magnetization: python3 tools/demo.py FOLDER."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from osgeo import gdal
from scratch_qgis import ScratchQgis

FIELD = {"INCLINATION": 5, "DECLINATION": -20}
PANELS = {
    "anomaly": "Before: anomaly at an inclination of 5°",
    "fourier": "Fourier filter",
    "pole": "After: EqLayer",
    "true_pole": "True field at the pole",
}


def make_rasters(folder: Path) -> None:
    anomaly = folder / "anomaly.tif"
    with tempfile.TemporaryDirectory() as profile:
        qgis = ScratchQgis(Path(profile))
        qgis.run("eqlayer:synthetic", **FIELD, NOISE=1, SEED=3, OUTPUT=anomaly, POLE=folder / "true_pole.tif")
        for algorithm, name, more in (
            ("reducetopole", "pole", {"REPORT": folder / "report.html"}),
            ("reducetopole", "fourier", {"METHOD": 4}),
            ("magnetization", "magnetization", {}),
        ):
            print(f"eqlayer:{algorithm} writes {name}.tif", flush=True)
            qgis.run(f"eqlayer:{algorithm}", INPUT=anomaly, **FIELD, **more, OUTPUT=folder / f"{name}.tif")


def draw(folder: Path) -> Path:
    maps = {name: gdal.Open(str(folder / f"{name}.tif")).ReadAsArray() for name in PANELS}
    maps = {name: values - values.mean() for name, values in maps.items()}
    figure = Figure((13, 3), constrained_layout=True)
    for axes, (name, title) in zip(figure.subplots(1, len(PANELS)), PANELS.items()):
        low, high = np.percentile(maps["anomaly" if name == "anomaly" else "true_pole"], (0.5, 99.5))
        axes.imshow(maps[name], vmin=low, vmax=high)
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(folder / "before-after.png", dpi=90)
    return folder / "before-after.png"


if __name__ == "__main__":
    output = Path(sys.argv[1]).resolve()
    output.mkdir(parents=True, exist_ok=True)
    make_rasters(output)
    print(f"See {draw(output)}, and the rasters and the report beside it.")
