"""A line file of a million rows: its import and its pole map, against ogr2ogr's copy of it to a GeoPackage."""

import tempfile
from pathlib import Path

import numpy as np
from support import toolbox

from . import table
from .many_points import FIELD, readings
from .speed import copy_seconds, in_own_process


def main(folder):
    positions, values = readings(714)
    rows = np.column_stack([positions + np.array([480_000, 9_600_000, 300]), values])
    table.heading(f"{len(rows):,} rows", "Seconds", "Time over ogr2ogr's", "Peak MB above idle")
    with tempfile.TemporaryDirectory(dir=folder) as name:
        text, package = f"{name}/lines.csv", f"{name}/lines.gpkg"
        np.savetxt(text, rows, "%.2f", ",", header="x,y,z,tmi", comments="")
        importing = {"algorithm": "importlines", "INPUT": text, "CRS": toolbox.UTM}
        reducing = {"algorithm": "reducepoints", "VALUE_FIELD": "tmi", "HEIGHT_FIELD": "z"}
        reducing |= {"INCLINATION": FIELD.inclination, "DECLINATION": FIELD.declination}
        runs = {
            "Import to a GeoPackage": {**importing, "OUTPUT": package},
            "Import to a temporary layer": importing,
            "Pole map from the GeoPackage": {**reducing, "INPUT": package},
            "Pole map from the text file": {**reducing, "INPUT": text, "INPUT_CRS": toolbox.UTM},
        }
        yardstick = copy_seconds(Path(text), "x", "y", toolbox.UTM)
        for label, request in runs.items():
            found = in_own_process(request)
            table.row(label, f"{found['seconds']:.1f}", f"{found['seconds'] / yardstick:.2f}", f"{found['mb']:.0f}")
