"""Positions that come only with each GPS fix, and are repeated, 0 or empty in between.

position = the last fix + the velocity to the next one x the time since
"""

from __future__ import annotations

import numpy as np

from .track import JUMP_STEPS, usual_steps, wild_positions

GAP_INTERVALS = 3.0  # A longer wait for a fix, in usual intervals, is a pause or a loss of signal.
LEAST_SHARE = 0.2  # Of the rows. If fewer lack a fix, they are faults, and not how the logger works.
MAX_INTERVAL_SECONDS = 2.0  # No GPS is slower.
STATION_RATIO = 2.0  # The field changes by this much more between stations than among the repeats at one.


def with_fixes(positions: np.ndarray, values: np.ndarray | None, seconds: np.ndarray | None) -> int:
    """Interpolate one sensor's rows of x, y and height in place, and return how many rows lay between fixes.

    values: tell a repeated fix from repeated readings at a station. Without them, repeats are left as they are.
    seconds: each row's time. Without them, the rows are taken to be evenly spaced in time.
    """
    places, heights = positions[:, :2], positions[:, 2:]
    seconds = seconds if seconds is not None and np.mean(np.diff(seconds, prepend=0) > 0) > 0.5 else None
    clock = np.arange(len(positions), dtype=float) if seconds is None else seconds
    is_fix = has_fix(places)
    is_new = is_fix & _changes(places)
    is_held = values is not None and is_sparse(is_new) and is_fix.mean() > 0.5 and _moves_on(values, is_new)
    is_between = ~(is_new if is_held else is_fix) if is_held or is_sparse(is_fix) else np.zeros(len(places), bool)
    if is_between.any():
        is_between[~is_between] = wild_positions(places[~is_between] @ [1, 1j])
        places[:] = interpolated(places, ~is_between, clock, keep_all=is_held)

    has_height = _height_fixes(heights, is_between, seconds)
    if is_sparse(has_height):
        heights[:] = interpolated(heights, has_height, clock, keep_all=True, is_motion=False)
        is_between = is_between | ~has_height
    return int(is_between.sum())


def has_fix(places: np.ndarray) -> np.ndarray:
    """Return a mask of the rows of x and y that are neither empty nor 0."""
    return np.isfinite(places).all(axis=1) & places.any(axis=1)


def evened(seconds: np.ndarray) -> np.ndarray | None:
    """Return a time for every row, from times that are sparse or rounded to the second. None if most are unknown."""
    is_new = np.isfinite(seconds) & _changes(seconds[:, None])
    rows = np.arange(len(seconds), dtype=float)
    if is_sparse(is_new):
        return interpolated(seconds[:, None], is_new, rows, keep_all=True)[:, 0]
    is_known = np.isfinite(seconds)
    return np.interp(rows, rows[is_known], seconds[is_known]) if is_known.mean() > 0.5 else None


def is_sparse(is_fix: np.ndarray) -> bool:
    """Return whether the logger normally writes rows between its GPS fixes."""
    gaps = np.diff(np.flatnonzero(is_fix), append=len(is_fix))
    return bool(gaps.size and np.sum(gaps[gaps <= GAP_INTERVALS * np.median(gaps)] - 1) > LEAST_SHARE * len(is_fix))


def interpolated(
    columns: np.ndarray, is_fix: np.ndarray, clock: np.ndarray, *, keep_all: bool, is_motion: bool = True
) -> np.ndarray:
    """Return the `columns` in every row, from those that have a fix.

    keep_all: rows that are long after the last fix stay near it. Otherwise they are NaN.
    is_motion: they go on as before until a pause or a jump. Otherwise they stay as they are, and never jump.
    """
    fixes, times = columns[is_fix], clock[is_fix]
    if len(fixes) < 2:
        return np.broadcast_to(fixes, columns.shape)
    moves, waits = np.diff(fixes, axis=0), np.diff(times)
    interval, steps = float(np.median(waits)), np.linalg.norm(moves, axis=1)
    is_steady = (waits > 0) & (waits <= GAP_INTERVALS * interval)
    if is_motion:
        is_steady &= steps <= JUMP_STEPS * usual_steps(steps)
    velocity = np.vstack([moves * (is_steady / np.where(is_steady, waits, 1))[:, None], 0 * moves[:1]])
    is_steady = np.append(is_steady, False)
    velocity = np.where(is_steady[:, None], velocity, is_motion * np.roll(velocity, 1, axis=0))
    last = np.maximum(np.cumsum(is_fix) - 1, 0)
    since = clock - times[last]
    travelled = np.clip(since, -interval, np.where(is_steady, np.inf, interval)[last])
    if not keep_all:
        travelled[np.abs(since) > GAP_INTERVALS * abs(interval)] = np.nan
    return np.column_stack([axis[last] + speed[last] * travelled for axis, speed in zip(fixes.T, velocity.T)])


def _changes(columns: np.ndarray) -> np.ndarray:
    return np.append(True, (columns[1:] != columns[:-1]).any(axis=1))


def _moves_on(values: np.ndarray, is_new: np.ndarray) -> bool:
    """Whether the field changes as much while a fix is held as when the next one comes."""
    steps = np.nan_to_num(np.abs(np.diff(values)))
    steps = np.minimum(steps, np.quantile(steps, 0.9))
    return bool(is_new[1:].any() and steps[is_new[1:]].mean() < STATION_RATIO * steps[~is_new[1:]].mean())


def _height_fixes(heights: np.ndarray, is_between: np.ndarray, seconds: np.ndarray | None) -> np.ndarray:
    """A mask of the rows whose height is new. `is_between` marks those whose position is not."""
    is_known = np.isfinite(heights[:, 0])
    if _is_regular(is_known & (heights[:, 0] != 0)):
        return is_known & (heights[:, 0] != 0)
    if is_between.any():
        return is_known & ~is_between if is_known[~is_between].any() else is_known
    # Heights that are rounded, or the same along each line, also repeat, but not at a GPS's pace.
    is_new = is_known & _changes(heights)
    is_held = (
        seconds is not None and _is_regular(is_new) and np.median(np.diff(seconds[is_new])) <= MAX_INTERVAL_SECONDS
    )
    return is_new if is_held else is_known


def _is_regular(is_fix: np.ndarray) -> bool:
    gaps = np.diff(np.flatnonzero(is_fix))
    return len(gaps) > 0 and np.median(gaps) > 1 and np.mean(gaps == np.median(gaps)) > 0.5
