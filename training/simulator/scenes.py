"""Whole scenes: rocks, a survey of them, what the user says, and the right answers.

The right pole field has each body magnetized vertically at its own intensity, with two exceptions. A reversed body
that nobody outlined is a low, as the hole that it resembles would be. A body that must keep the field's direction is
what a damped reduction in that direction makes of it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.fft import irfft2
from torch.nn.functional import avg_pool2d, max_pool2d, normalize

from ..clues import Survey
from ..waves import Waves, damped_inverse, direction_factor, masked_mean
from .bodies import make_bodies
from .draws import Draws, either
from .flight import Flight
from .ground import Ground, sampled, spread
from .handling import FRAME_CELLS, Delivery
from .hosts import make_host
from .user import Polygon, User

# From the sensor down to the highest rocks.
CLEARANCE_CELLS = {
    "compiled": (0.08, 0.4),  # A regional compilation, or block means of a finer grid.
    "low": (0.35, 1.0),  # Lines that are far wider apart than the aircraft is high, as in most real surveys.
    "usual": (1.0, 4.5),
    "deep": (4.5, 12.0),
}
CLEARANCE_KINDS = {"compiled": 0.09, "low": 0.17, "usual": 0.68, "deep": 0.06}
FLOWN_CHANCE = 0.74  # The other grids are samples of the field itself.
BLOCK_MEANS_CHANCE = 0.6  # Among the compilations.
SLIP_RADIANS = (0.0, 0.02)  # The error of the field's direction as given, in each component.
LONG_WAVES_CHANCE = 0.45  # Sources far beyond the ground add waves that are longer than it is wide.
LONG_WAVE_CELLS = (220.0, 1200.0)
LONG_WAVE_SHARE = (0.05, 1.2)
HELD_DAMPING = 0.01
# A body's share of the squared slope over it, from which it begins to stand out and at which it fully does.
STANDING_OUT_SHARES = (0.35, 0.65)
OTHER_BODIES_WEIGHT = 0.05  # In that share. It is small, so that a complex stands out though plugs cut it.
REMANENT_DEGREES = (20.0, 35.0)  # The same for the angle from the field at which a body counts as remanent.


class Truth(NamedTuple):
    """The right answers, as in `model.Answer`. `kinds` are shares that sum to 1, and `direction` is a unit vector."""

    pole: Tensor
    anomaly: Tensor
    kinds: Tensor
    direction: Tensor


class _Seen(NamedTuple):
    """One body on the frame's cells."""

    pole: Tensor
    plan: Tensor
    direction: Tensor
    is_low: Tensor
    polygon: Polygon


@torch.no_grad()
def simulate(count: int, device: torch.device) -> tuple[Survey, Truth]:
    """Return this many surveys and their right answers, in units of each anomaly's spread."""
    draw = Draws(count, device)
    ground, user, delivery, waves = Ground(draw), User(draw), Delivery(draw), Waves(FRAME_CELLS, 1, device)
    height = draw.kind(CLEARANCE_KINDS)
    clearance = sum(height[name] * draw.scale(*cells) for name, cells in CLEARANCE_CELLS.items())
    host = make_host(ground, clearance)
    is_flown = draw.chance(FLOWN_CHANCE * (1 - height["compiled"]) * (1 - 0.7 * host.is_barren))
    slip = draw.normal(3) * (draw.uniform(*SLIP_RADIANS) * torch.maximum(is_flown, draw.chance(0.25)))[:, 0]
    field, induced = normalize(user.field + slip, dim=1), normalize(user.magnetization + slip, dim=1)

    def on_frame(grid: Tensor, mode: str = "bicubic") -> Tensor:
        return sampled(grid, delivery.east, delivery.north, mode)

    along_field, along_induced = ground.factor(field), ground.factor(induced)
    pole, magnetized, misdirected, seen = host.pole, host.pole * along_induced + host.stray, 0 * host.pole, []
    for body in make_bodies(ground, host, clearance, induced, user.has_remanence, delivery.half_sides):
        plan = on_frame(body.plan, "nearest")
        polygon = user.polygon(plan, body.direction, torch.maximum(body.is_remanent, body.is_reversed), waves)
        is_low, own = body.is_reversed * (1 - polygon.is_outlined), body.spectrum * ground.factor(body.direction)
        is_held = (1 - polygon.is_outlined) * torch.maximum(1 - user.seeks_remanence, polygon.is_held)
        is_held = is_held * body.is_remanent
        sign = either(is_held, (body.direction * induced).sum(1)[:, None, None], 1 - 2 * is_low)
        pole, magnetized = pole + sign * body.spectrum, magnetized + own
        misdirected += is_held * (own - sign * body.spectrum * along_induced)
        seen.append(_Seen(sign * on_frame(body.pole), plan, body.direction, is_low, polygon))
    pole = pole + misdirected * along_field * damped_inverse(along_field * along_induced, HELD_DAMPING)
    averaging = ground.waves.bell(height["compiled"] * draw.chance(BLOCK_MEANS_CHANCE) * 0.3)
    magnetized = magnetized * along_field * averaging
    pole, anomaly = irfft2(pole * averaging), irfft2(magnetized)
    rise = irfft2(magnetized * ground.waves.radial) * clearance

    local = on_frame(anomaly)
    far_pole, far_anomaly = _long_waves(ground, field, induced, spread(pole) * (1 - host.is_barren))
    pole, anomaly = on_frame(pole + far_pole), anomaly + far_anomaly
    middle = local[:, 24:-24:3, 24:-24:3].flatten(1)
    usual = 1.5 * (middle - middle.median(1, keepdim=True).values).abs().median(1).values[:, None, None]
    size = middle.std(1)[:, None, None]

    flight = Flight(draw, *delivery.source)
    read, climbed = (sampled(grid, *delivery.on_ground(flight.east, flight.north)) for grid in (anomaly, rise))
    flown = flight.gridded(read, climbed, usual ** (power := draw.uniform(0.5, 1)) * size ** (1 - power))
    source = either(is_flown, flown, sampled(anomaly, *delivery.on_ground(*delivery.source)))
    anomaly = on_frame(anomaly)
    data, mask = delivery.delivered(source, anomaly, is_flown, size, user.field)

    unit = masked_mean((data - masked_mean(data, mask)) ** 2, mask).sqrt() + 1e-12
    polygons = [one.polygon for one in seen]
    survey = Survey(
        data / unit,
        mask,
        user.field,
        user.magnetization,
        delivery.aspect,
        user.seeks_remanence,
        torch.stack([one.cells * one.is_outlined for one in polygons]).amax(0) * mask,
        torch.stack([one.cells * one.is_held for one in polygons]).amax(0) * mask,
        torch.stack([one.cells * one.is_measured * mask for one in polygons], 1),
        torch.stack([one.direction for one in polygons], 1),
    )
    blocks = on_frame(host.highs, "nearest"), on_frame(host.lows, "nearest")
    return survey, Truth(pole / unit, anomaly / unit, *_labels(seen, pole, mask, induced, *blocks))


def _long_waves(ground: Ground, field: Tensor, induced: Tensor, size: Tensor) -> tuple[Tensor, Tensor]:
    """Return the pole field and the anomaly of a few plane waves, in proportion to this `size`."""
    draw, pole, anomaly = ground.draw, 0 * size, 0 * size
    size = size * draw.chance(LONG_WAVES_CHANCE) * draw.scale(*LONG_WAVE_SHARE)
    for _ in range(4):
        angle, length = draw.angle(), draw.scale(*LONG_WAVE_CELLS)
        heading, phase = (angle.cos(), angle.sin()), ground.along(angle) * (2 * math.pi / length) + draw.angle()
        factor = direction_factor(field, heading) * direction_factor(induced, heading)
        amplitude = size * draw.normal() * (length / 300).sqrt()
        cosine, sine = amplitude * phase.cos(), amplitude * phase.sin()
        pole, anomaly = pole + cosine, anomaly + factor.real * cosine - factor.imag * sine
    return pole, anomaly


def _labels(
    bodies: list[_Seen], pole: Tensor, mask: Tensor, induced: Tensor, highs: Tensor, lows: Tensor
) -> tuple[Tensor, Tensor]:
    """Return the `kinds` and the `direction` of a `Truth`. `highs` and `lows` are the plans of the host's blocks."""

    def squared_slope(grid: Tensor) -> Tensor:
        return (grid - grid.roll(1, 1)) ** 2 + (grid - grid.roll(1, 2)) ** 2

    def between(values: Tensor, ends: tuple[float, float]) -> Tensor:
        return ((values - ends[0]) / (ends[1] - ends[0])).clamp(0, 1)

    kinds = torch.stack([1 - highs - lows, highs, 0 * highs, lows], 1)
    direction, strongest = induced[:, :, None, None] * (1 - 2 * lows)[:, None], 0 * pole
    of_host = squared_slope(pole - sum(body.pole for body in bodies))
    for body in bodies:
        plan = max_pool2d(body.plan, 3, 1, 1)
        own, others = (masked_mean(squared_slope(grid), plan * mask) for grid in (body.pole, pole - body.pole))
        beside = masked_mean(of_host, plan * mask) + OTHER_BODIES_WEIGHT * others
        share = between(own / (own + beside + 1e-20), STANDING_OUT_SHARES)
        degrees = (body.direction * induced).sum(1).clamp(-1, 1).acos().rad2deg()[:, None, None]
        remanent = between(degrees, REMANENT_DEGREES) * (1 - body.is_low)
        kind = torch.stack([1 - share, share * (1 - remanent - body.is_low), share * remanent, share * body.is_low], 1)
        wins = (plan * own * share > strongest)[:, None]
        kinds = torch.where(wins, kind, kinds)
        direction = torch.where(wins, body.direction[:, :, None, None], direction)
        strongest = torch.maximum(strongest, plan * own * share)
    return avg_pool2d(kinds, 4), normalize(avg_pool2d(direction * (1 - kinds[:, :1]), 4), dim=1)
