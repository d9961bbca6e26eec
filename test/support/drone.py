"""Seeded drone surveys over dipoles, as the sensor flew them, to be spoiled as logs are."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from eqlayer.core import Cell, Direction, Findings, Grid, Site, Target, dipole, reduction_to_pole, transform_points
from eqlayer.core.lines.correction import correct_log
from eqlayer.core.logs.channels import sensors_in, times_in
from eqlayer.core.logs.diurnal import BaseRecord, Diurnal
from eqlayer.core.logs.log import log_of

from .measures import error

FIELD, SPEED, START = Direction(15, -8), 6.0, np.datetime64("2023-06-14T13:20:00")


def stamps(seconds, start=START):
    return (start + np.rint(1000 * np.asarray(seconds)).astype("timedelta64[ms]")).astype(str).astype(object)


def variation(seconds):
    return 0.015 * seconds + 6 * np.sin(seconds / 9) + 8 * np.sin(seconds / 31 + 2)


class Drone:
    """Lines over a square, to and fro at `azimuth`. Places are east + i north, and `travel` is the unit direction.

    `whole` adds a climb, transit, turns and the way home. Without it, only the lines are logged.
    """

    def __init__(self, seed, *, lines=16, spacing=10.0, clearance=12.0, azimuth=0, rate=10, whole=False, one_way=False):
        self.random = random = np.random.default_rng(seed)
        self.side, self.spacing, self.clearance, self.step = (lines - 1) * spacing, spacing, clearance, SPEED / rate
        self.heading = 1j * np.exp(-1j * np.radians(azimuth))
        depths = random.uniform(0.2, 2, lines) * clearance
        spots = self._placed(*random.uniform(0.05, 0.95, (2, lines)) * self.side)
        self._sources = list(zip(spots, depths, random.uniform(0.1, 0.4, lines) * (depths + clearance) ** 3))
        along = np.arange(0, self.side, self.step)
        parts = [self._placed(along[:: 1 if one_way else (-1) ** line], line * spacing) for line in range(lines)]
        self.line, self.heights = np.repeat(np.arange(lines), len(along)), np.full(lines * len(along), clearance)
        self.places, self.travel = np.concatenate(parts), np.concatenate([np.gradient(one) for one in parts])
        self.seconds = np.arange(len(self.places)) / rate + 4 * self.line
        if whole:
            self._fly_whole(parts, rate)
        knots = ndimage.gaussian_filter1d(random.standard_normal(int(self.seconds[-1]) + 2), 4)
        wander = np.interp(self.seconds, np.arange(len(knots)), 0.04 * spacing * knots / knots.std())
        self.places, self.travel = self.places + 1j * self.heading * wander, self.travel / self.step

    @cached_property
    def values(self):
        return self.read(self.places)

    def _placed(self, along, across):
        return (along - self.side / 2 - 1j * (across - self.side / 2)) * self.heading

    def _fly_whole(self, parts, rate):
        home, out = self._placed(-6 * self.spacing, -4 * self.spacing), 0.8 * self.spacing * self.heading
        ends = [(one[0] - (-1) ** line * out, one[-1] + (-1) ** line * out) for line, one in enumerate(parts)]
        route = np.array([home, *np.ravel(ends), home])
        distance = np.append(0, np.cumsum(np.abs(np.diff(route))))
        flown = np.arange(-30 * SPEED, distance[-1] + 30 * SPEED, self.step)
        places, rounding = np.interp(flown, distance, route), int(self.spacing / 2 / self.step)
        self.places = [1, 1j] @ ndimage.uniform_filter1d([places.real, places.imag], rounding, mode="nearest")
        self.seconds, self.travel = np.arange(len(flown)) / rate, np.gradient(self.places)
        self.heights = self.clearance * np.clip(np.minimum(flown - flown[0], flown[-1] - flown) / 30 / SPEED, 0.05, 1)
        leg = np.searchsorted(distance, flown)
        is_over = np.abs((self.places / self.heading).real) < self.side / 2
        self.line = np.where(is_over & (leg % 2 == 0) & (leg > 0) & (leg < len(route)), leg // 2 - 1, -1)

    def field(self, places, heights, direction=FIELD):
        return sum(
            moment * dipole(direction).at((places - spot).real, (places - spot).imag, heights + depth)
            for spot, depth, moment in self._sources
        )

    def read(self, places, heights=None):
        heights = self.heights if heights is None else heights
        return self.field(places, heights) + self.random.normal(0, 0.2, len(places))

    def pole_error(self, places, pole):
        """Of a pole map at the clearance, whose cells lie at these places."""
        turned = places / self.heading
        inside = (np.maximum(np.abs(turned.real), np.abs(turned.imag)) < self.side / 2) & np.isfinite(pole)
        return error(pole[inside], self.field(places[inside], self.clearance, Direction(90)))

    def error(self, corrected):
        size, count = self.spacing / 4, int(6 * self.side / self.spacing) // 2 * 2 + 1
        pole, first = np.empty((count, count)), size * (count // 2)
        grid, target = Grid(pole.shape, Site(Cell.north_up(size), FIELD)), Target(reduction_to_pole(), pole)
        transform_points(corrected.prepared, grid, (-first, first), [target])
        rows, columns = np.indices(pole.shape)
        return self.pole_error(size * (columns - 1j * rows) - first * (1 - 1j), pole)


def corrected(places, heights=0.0, base=None, hours=0, options=(), **table):
    """Return the corrections of a table of readings, and the findings. `base` is a table too."""
    findings, names = Findings(), list(table)
    found = times_in(table, names, {})
    positions = np.column_stack([places.real, places.imag, heights + np.zeros(len(places))])
    log = log_of(table, names, sensors_in(names, magnetic=True), positions, found and found[0], None, findings)
    diurnal = base and Diurnal(BaseRecord.of(base, list(base), {}, findings), log.times, hours, findings)
    if diurnal:
        log = replace(log, times=diurnal.times)
    return correct_log(log, diurnal, findings=findings, **dict(options)), findings
