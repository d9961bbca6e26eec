"""What the corrections of a raw log are worth, and how surely a lag is found."""

from types import SimpleNamespace

import numpy as np
from support.drone import Drone, corrected, stamps, variation

from eqlayer.core import PreparedPoints
from eqlayer.core.lines.lines import NO_LINE, Tracks
from eqlayer.core.lines.points import Points

from . import table

SEEDS = range(900, 906)
LAG_SEEDS = range(1000, 1020)


def faults(drone):
    """Each fault's logged places and values, and any base record. Only the last has turns and transit."""
    rows, course, lines = np.arange(len(drone.places)), drone.travel / drone.heading, drone.line >= 0
    seconds = np.arange(-100, drone.seconds[-1] + 100, 2.0)
    base = {"time": stamps(seconds), "mag": 25_000 + variation(seconds)}
    ahead, daily = drone.places + 2.5 * drone.travel, variation(drone.seconds)
    lost = (rows % 700 > 680) * (5000 + np.cumsum(drone.random.normal(0, 300, len(rows))))
    heading = 6 * course.real + 20 * np.abs(course.imag)
    return {
        "None": (lines, drone.places, 0, None),
        "A lag of 2.5 m": (lines, ahead, 0, None),
        "A heading error of 6 nT": (lines, drone.places, heading, None),
        "One GPS fix to ten readings": (lines, drone.places[rows // 10 * 10], 0, None),
        "Daily variation, with its base record": (lines, drone.places, daily, base),
        "Losses of lock": (lines, drone.places, lost, None),
        "All of these, with take-off, turns and transit": (rows, ahead[rows // 10 * 10], heading + daily + lost, base),
    }


def errors():
    found = {}
    for seed in SEEDS:
        drone = Drone(seed, lines=24, azimuth=31 * seed, whole=True)
        for name, (rows, places, added, base) in faults(drone).items():
            places, values = places[rows], (drone.values + added)[rows]
            points = Points(np.column_stack([places.real, places.imag, 0 * values]), values, 0 * values)
            as_logged = PreparedPoints(points, Tracks.of(places, np.full(len(places), NO_LINE), 1), drone.spacing, {})
            result = corrected(places, base=base, mag=values, time=stamps(drone.seconds[rows]))[0]
            found.setdefault(name, []).append([drone.error(SimpleNamespace(prepared=as_logged)), drone.error(result)])
    table.heading("Fault", "Not corrected", "Corrected")
    for name, pairs in found.items():
        table.row(name, *(f"{one:.2f}" for one in np.median(pairs, axis=0)))


def lags():
    table.heading("Clearance over line spacing", "Lines", "Greatest false lag (m)", "A lag of 2.5 m is found to 0.5 m")
    for clearance in (12, 5, 2):
        for azimuth, name in ((0, "North to south"), (45, "Oblique"), (90, "East to west")):
            drones = [Drone(seed, lines=24, azimuth=azimuth, clearance=clearance) for seed in LAG_SEEDS]
            false, found = (
                np.array([corrected(one.places + lag * one.travel, mag=one.values)[0].lag - lag for one in drones])
                for lag in (0, 2.5)
            )
            table.row(
                clearance / 10, name, f"{np.abs(false).max():.1f}", f"{np.sum(abs(found) < 0.5)} of {len(drones)}"
            )


def main(folder):
    errors()
    print()
    lags()
