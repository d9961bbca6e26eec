"""Small grids and a million readings from file to file, beside release 0.1.0, which git's history supplies."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats
from support import ROOT, toolbox
from support.flown import flown

from . import table
from .many_points import FIELD, readings
from .speed import in_own_process

RELEASE = "1231b03"
SURVEYS = (
    ("belt", 4, 0),
    ("blocks", -10, 35),
    ("dykes", 17, 0),
    ("patchy", -50, 90),
    ("belt", -8, 90),
    ("patchy", 7, 0),
)


def small_grids(folder, release):
    seconds = []
    for seed, (kind, inclination, heading) in enumerate(SURVEYS):
        survey = flown(kind, seed, inclination, heading)
        request = {"INPUT": str(toolbox.write(folder / "in.tif", survey.grid)), "INCLINATION": inclination}
        request["DECLINATION"] = survey.field.declination
        runs = [(request, release), (request,), ({**request, "REMANENCE": 1},)]
        runs.append(({**request, "UNCERTAINTY": "TEMPORARY_OUTPUT"},))
        seconds.append([in_own_process(*run)["seconds"] for run in runs])
    names = "0.1.0", "Now", "Now, REMANENCE=1", "Now, UNCERTAINTY"
    means = stats.gmean(seconds)
    for name, mean in zip(names, means):
        table.row("200 x 160 cells", name, f"{mean:.2f}", f"{mean / means[0]:.2f}", "")


def million_readings(folder, release):
    positions, values = readings(714)
    rows = np.column_stack([positions + np.array([480_000, 9_600_000, 300]), values])
    np.savetxt(folder / "lines.csv", rows, "%.2f", ",", header="x,y,z,tmi", comments="")
    package = folder / "lines.gpkg"
    where = ["-oo", "X_POSSIBLE_NAMES=x", "-oo", "Y_POSSIBLE_NAMES=y", "-oo", "AUTODETECT_TYPE=YES"]
    subprocess.run(["ogr2ogr", package, folder / "lines.csv", "-a_srs", toolbox.UTM, *where], check=True)
    request = {"INPUT": str(package), "VALUE_FIELD": "tmi", "HEIGHT_FIELD": "z"}
    direction = {"INCLINATION": FIELD.inclination, "DECLINATION": FIELD.declination}
    before = in_own_process({**request, "algorithm": "gridpoints"}, release)
    now = in_own_process({**request, **direction, "algorithm": "reducepoints"})
    for name, found in (("0.1.0, gridpoints", before), ("Now, reducepoints", now)):
        seconds = found["seconds"]
        figures = f"{seconds:.1f}", f"{seconds / before['seconds']:.2f}", f"{found['mb']:.0f}"
        table.row(f"{len(values):,} points", name, *figures)


def main(folder):
    table.heading("Input", "Version", "Seconds", "Over 0.1.0", "Peak MB above idle")
    with tempfile.TemporaryDirectory(dir=folder) as name:
        archive = subprocess.run(
            ["git", "archive", "--prefix=eqlayer/", RELEASE], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", name], input=archive.stdout, check=True)
        small_grids(Path(name), name)
        million_readings(Path(name), name)
