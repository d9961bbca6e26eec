"""Steps where surveys were merged: straight seams with a constant jump and no flanks, at any heading.

    a seam's field = jump x the angle that it subtends / 2π

A contact's field is smooth, and its edges end. A seam is as sharp as the cells, and runs on to the survey's rim or to
another seam. Each adds its jump times the angle that it subtends, over 2π; around any outline these sum to the step.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..numerics.stencils import second_difference
from ..storage import Box, Readable, read_padded

REACH_CELLS = 8
MIN_PROMINENCE = 2.5  # A jump is looked at where it exceeds the roughness beside it by this factor.
MIN_CHAIN_CELLS = 10
MAX_SEEDS = 24
MIN_LENGTH_CELLS = 24
# The jump, over the most that the slope changes beside it. A contact one cell down has about 1.
MIN_SHARPNESS = 5.0
JOINING_CELLS = 16.0
FAR_CELLS = 1e7


@dataclass(frozen=True, eq=False)
class Chain:
    """Neighbouring jumps of one sign, in the differences along `axis`. `places` holds their rows, then columns."""

    axis: int
    places: np.ndarray
    jump: float


@dataclass(frozen=True, eq=False)
class Step:
    """The seam through `point` along the unit vector `direction`, in rows and columns, from one of `ends` to the other.

    An end that reaches the survey's rim is `FAR_CELLS` away. Values are higher by `jump` on the side of `normal`.
    """

    point: np.ndarray
    direction: np.ndarray
    ends: tuple[float, float]
    jump: float

    @property
    def normal(self) -> np.ndarray:
        return np.array([-self.direction[1], self.direction[0]])

    def field(self, box: Box) -> np.ndarray:
        """Return what the step adds on a box of cells. It is NaN on the seam, whose cells may belong to either side."""
        rows, columns = (np.arange(cut.start, cut.stop) - at for cut, at in zip(box, self.point))
        along, across = (axis[0] * rows[:, None] + axis[1] * columns for axis in (self.direction, self.normal))
        on_seam = (np.abs(across) < 1.1) & (along > self.ends[0] - 2) & (along < self.ends[1] + 2)
        first, last = (np.arctan2(end - along, np.abs(across)) for end in self.ends)
        return np.where(on_seam, np.nan, self.jump * np.sign(across) * (last - first) / (2 * np.pi))


def find_chains(values: np.ndarray, origin: tuple[int, int], least_jump: float) -> list[Chain]:
    """Return the chains of jumps over `least_jump` in a block, whose first cell is the grid's row and column
    `origin`.
    """
    chains: list[Chain] = []
    for axis in (0, 1):
        # The fifth difference, scaled so that a step gives its jump. Its side lobes make 16/6 of that in all.
        jumps = np.diff(second_difference(second_difference(values, axis), axis), axis=axis) / 6
        jumps[np.isnan(jumps)] = 0
        size = np.abs(jumps)
        floor = np.maximum(MIN_PROMINENCE * ndimage.uniform_filter1d(size, 15, axis), least_jump)
        marked = (size > floor) & (size >= np.roll(size, 1, axis)) & (size >= np.roll(size, -1, axis))
        for sign in (jumps > 0, jumps < 0):
            chains += _chains(marked & sign, jumps, axis, np.add(origin, 0.5 * np.eye(2)[axis]))
    return chains


def _chains(marked: np.ndarray, jumps: np.ndarray, axis: int, origin: np.ndarray) -> Iterator[Chain]:
    cells = np.flatnonzero(marked)
    if len(cells) < MIN_CHAIN_CELLS:
        return
    labels = ndimage.label(marked, np.ones((3, 3)))[0].take(cells)
    for label in np.flatnonzero(np.bincount(labels) >= MIN_CHAIN_CELLS):
        own = cells[labels == label]
        places = np.array(np.unravel_index(own, marked.shape)) + origin[:, None]
        yield Chain(axis, places, float(np.median(jumps.take(own))))


def find_steps(values: Readable, chains: Sequence[Chain]) -> list[Step]:
    """Return the seams that the chains belong to, followed across the whole grid."""
    steps: list[Step] = []
    for seed in sorted(chains, key=lambda chain: -chain.places.shape[1] * abs(chain.jump) ** 0.5)[:MAX_SEEDS]:
        if not any(_lies_on(seed, step) for step in steps):
            steps += filter(None, [_followed(values, seed, chains)])
    while True:
        joined = [_joined(step, steps) for step in steps]
        if all(joined):
            return [step for step in joined if step]
        steps = [step for step, kept in zip(steps, joined) if kept]


def _lies_on(chain: Chain, step: Step) -> bool:
    offset = np.median(chain.places, axis=1) - step.point
    return bool(abs(offset @ step.normal) < 2.5 and step.ends[0] - 2 < offset @ step.direction < step.ends[1] + 2)


def _followed(values: Readable, seed: Chain, chains: Sequence[Chain]) -> Step | None:
    """The seam that the seed is a part of, if it is one."""
    axis, other = seed.axis, 1 - seed.axis
    alike = np.hstack([one.places for one in chains if one.axis == axis and 0.6 < one.jump / seed.jump < 1.6])
    if np.ptp(seed.places[other]) < 0.7 * np.ptp(seed.places[axis]):
        return None
    places, middle, reach = seed.places, seed.places[other].mean(), np.ptp(seed.places[other]) + 1
    while True:
        line = np.polyfit(places[other] - middle, places[axis], 1)
        if reach > 2 * values.shape[other]:
            break
        reach *= 2
        offsets = alike[other] - middle
        places = alike[:, (np.abs(offsets) < reach) & (np.abs(np.polyval(line, offsets) - alike[axis]) < 1.5)]
        if len(set(places[other])) < MIN_CHAIN_CELLS // 2:
            return None

    along = np.arange(values.shape[other])
    slopes = np.diff(_strip(values, axis, np.polyval(line, along - middle)), axis=1)
    # The three slopes at the seam, less what those to each side imply. A resampled seam is spread over them.
    jumps = slopes[:, 2:5].sum(axis=1) - 1.5 * (slopes[:, 1] + slopes[:, 5])
    roughness = np.abs(slopes[:, 0] - slopes[:, 1]) + np.abs(slopes[:, 5] - slopes[:, 6])
    on_seed = jumps[seed.places[other].astype(int)]
    jump = float(np.median(on_seed[np.isfinite(on_seed)])) if np.isfinite(on_seed).any() else 0.0
    if not 0.6 < jump / seed.jump < 2.5:
        return None
    agrees = (np.abs(jumps - jump) < 0.4 * abs(jump)) & np.isfinite(roughness)
    refutes = (jumps / jump < 0.4) & (roughness < 0.5 * abs(jump))
    first, last = _run_around(int(middle), agrees.astype(int) - refutes)
    inside = slice(first, last + 1)
    count = np.count_nonzero(agrees[inside])
    if count < max(MIN_LENGTH_CELLS, 0.4 * np.count_nonzero(np.isfinite(jumps[inside]))):
        return None
    quiet = agrees[inside] & (roughness[inside] <= np.median(roughness[inside][agrees[inside]]))
    jump, profile = float(np.median(jumps[inside][quiet])), np.median(slopes[inside][agrees[inside]], axis=0)
    if abs(jump) < MIN_SHARPNESS * (abs(profile[0] - profile[1]) + abs(profile[5] - profile[6])) * 2:
        return None

    stretch = math.hypot(1, line[0])
    point, direction = np.zeros(2), np.zeros(2)
    point[[other, axis]], direction[[other, axis]] = (middle, line[1]), (1 / stretch, line[0] / stretch)
    ends = (
        -FAR_CELLS if np.count_nonzero(refutes[:first]) < 4 else (first - middle) * stretch,
        FAR_CELLS if np.count_nonzero(refutes[last + 1 :]) < 4 else (last - middle) * stretch,
    )
    return Step(point, direction, ends, jump if axis else -jump)


def _strip(values: Readable, axis: int, seam: np.ndarray) -> np.ndarray:
    """Return a row for each place along the `seam`, with the four cells to each side of it along `axis`."""
    cells = np.floor(seam).astype(int)[:, None] + np.arange(-3, 5)
    strip = np.full(cells.shape, np.nan)
    for start in range(0, len(seam), 256):
        part = cells[start : start + 256]
        along, across = slice(start, start + len(part)), slice(int(part.min()), int(part.max()) + 1)
        if across.stop > 0 and across.start < values.shape[axis]:
            block = read_padded(values, (along, across)) if axis else read_padded(values, (across, along)).T
            strip[along] = np.take_along_axis(block, part - across.start, 1)
    return strip


def _run_around(middle: int, votes: np.ndarray) -> tuple[int, int]:
    """The first and last index of the run with the greatest sum."""
    return middle - int(np.cumsum(votes[middle::-1]).argmax()), middle + int(np.cumsum(votes[middle:]).argmax())


def _joined(step: Step, steps: Sequence[Step]) -> Step | None:
    """Return the step with each end inside the survey moved onto the seam that it meets. None if it meets none."""
    crossings = []
    for other in steps:
        sine = float(step.direction @ other.normal)
        if abs(sine) > 0.2:
            mine, theirs = (
                (other.point - step.point) @ other.normal / sine,
                (other.point - step.point) @ step.normal / sine,
            )
            if other.ends[0] - JOINING_CELLS < theirs < other.ends[1] + JOINING_CELLS:
                crossings.append(float(mine))
    first, last = (
        end if abs(end) == FAR_CELLS else min(crossings, key=lambda at: abs(at - end), default=math.inf)
        for end in step.ends
    )
    meets = abs(first - step.ends[0]) < JOINING_CELLS and abs(last - step.ends[1]) < JOINING_CELLS
    return replace(step, ends=(first, last)) if meets else None
