"""A log of five million rows to a pole map, against the time that ogr2ogr takes to copy it to a GeoPackage."""

import numpy as np
from scipy import ndimage
from support.drone import FIELD, Drone, stamps, variation
from support.geology import Geology
from support.toolbox import UTM, transformation_between

from . import table
from .speed import copy_seconds, in_own_process

CENTRE = 500_000 + 9_600_000j
# Each has five million rows: its readings per second, its lines, and its rows per GPS fix.
LOGS = ((1000, 53, 100), (10, 547, 1))
ROWS_AT_ONCE = 200_000


def written(folder, drone, rows_per_fix):
    """With held fixes, a lag, mains hum and a daily variation."""
    size = drone.spacing / 4
    side = int(drone.side / size) + 60
    anomaly = Geology("patchy", 0, (side, side), margin=50).anomaly(FIELD, noise=0)
    values = ndimage.map_coordinates(anomaly, side / 2 + np.array([-drone.places.imag, drone.places.real]) / size)
    values += 26_000 + variation(drone.seconds) + 5 * np.sin(2 * np.pi * 49.9 * drone.seconds) * (rows_per_fix > 50)
    values += drone.random.normal(0, 0.2, len(values))
    fixes = (drone.places + 2 * drone.travel + CENTRE)[::rows_per_fix]
    to_degrees = transformation_between(UTM, "EPSG:4326")
    with (folder / "log.csv").open("w") as file:
        file.write("time,latitude,longitude,mag\n")
        for start in range(0, len(values), ROWS_AT_ONCE):
            part, own = (
                np.s_[start : start + ROWS_AT_ONCE],
                fixes[start // rows_per_fix :][: ROWS_AT_ONCE // rows_per_fix],
            )
            places = np.repeat(to_degrees.TransformPoints(np.column_stack([own.real, own.imag])), rows_per_fix, axis=0)
            file.writelines(
                map(
                    "{},{:.8f},{:.8f},{:.3f}\n".format,
                    stamps(drone.seconds[part]),
                    places[:, 1],
                    places[:, 0],
                    values[part],
                )
            )
    seconds = np.arange(-60, drone.seconds[-1] + 60)
    (folder / "base.csv").write_text(
        "time,mag\n" + "".join(map("{},{:.2f}\n".format, stamps(seconds), 26_000 + variation(seconds)))
    )
    return {"INPUT": str(folder / "log.csv"), "BASE_STATION": str(folder / "base.csv")}


def main(folder):
    table.heading(
        "Readings per second", "Rows", "Time over ogr2ogr's", "Peak MB above idle", "Longest wait to cancel (s)"
    )
    for rate, lines, rows_per_fix in LOGS:
        drone = Drone(0, lines=lines, rate=rate, whole=True)
        request = written(folder, drone, rows_per_fix) | {"OUTPUT": str(folder / "pole.tif")}
        angles = {"INCLINATION": FIELD.inclination, "DECLINATION": FIELD.declination}
        found = in_own_process({"algorithm": "reducepoints", **angles, **request})
        ratio = found["seconds"] / copy_seconds(folder / "log.csv", "longitude", "latitude", "EPSG:4326")
        table.row(f"{rate:,}", f"{len(drone.places):,}", f"{ratio:.2f}", f"{found['mb']:,.0f}", f"{found['deaf']:.1f}")
        (folder / "log.csv").unlink()
