"""A synthetic drone survey as the two files that its crew would bring home."""

from __future__ import annotations

import numpy as np

from ...core.geometry import Cell
from ...core.physics.flight import DroneLog
from ...core.physics.main_field import igrf
from ...core.times import DAY_SECONDS, EPOCH, YEAR_SECONDS
from ..frame import Frame

USUAL_YEAR = 2024.5
START_SECONDS = 13 * 3600
FLIGHT_ELEVATION_METRES = 300.0


def drone_tables(log: DroneLog, frame: Frame, cell: Cell, year: float | None) -> tuple[str, str]:
    """Return the log and the base record as CSV, with the IGRF of that decimal year in their values.

    The scene's centre is that of the `frame`, whose cells are `cell` there.
    """
    year = year or USUAL_YEAR
    start = np.datetime64(EPOCH, "ms") + np.timedelta64(round((year - EPOCH.year) * YEAR_SECONDS / DAY_SECONDS), "D")

    def stamps(seconds: np.ndarray) -> np.ndarray:
        return (start + np.rint(1000 * (START_SECONDS + seconds)).astype("timedelta64[ms]")).astype(str)

    rows, columns = cell.places(*log.positions.T[:2]) + np.array(frame.middle)[:, None]
    longitude, latitude = frame.longitude_latitude(rows, columns)
    elevation = FLIGHT_ELEVATION_METRES + log.positions[:, 2]
    main_field = np.linalg.norm(igrf(longitude, latitude, year, elevation), axis=0)
    flown = map(
        "{},{:.8f},{:.8f},{:.2f},{:.3f}\n".format,
        stamps(log.seconds),
        latitude,
        longitude,
        elevation,
        main_field + log.values,
    )
    base = map("{},{:.2f}\n".format, stamps(log.base_seconds), main_field[0] + log.base_values)
    return "time,latitude,longitude,altitude,mag\n" + "".join(flown), "time,mag\n" + "".join(base)
