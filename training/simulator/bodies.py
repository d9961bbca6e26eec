"""Bodies that stand out of the host. Each is magnetized in one direction, which may be its own."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2
from torch.nn.functional import normalize

from .draws import Draws, either
from .ground import SAMPLES, Ground
from .hosts import Host

BODIES_CHANCE = 0.35  # That an induced scene has stocks or a complex. Remanent and barren ones always do.
STOCKS = 5
STOCK_RADIUS_CELLS = (1.5, 24.0)
PIPE_CHANCE = 0.13  # A stock is a point source instead.
PIPE_RADIUS_CELLS = (0.3, 1.5)
COMPLEX_RADIUS_CELLS = (9.0, 60.0)
COMPLEX_KINDS = {"rings": 0.45, "volcano": 0.25, "ironstone": 0.3}
DYKES = 6
DYKE_HALF_WIDTH_CELLS = (0.35, 1.6)
BURIED_CHANCE = 0.6
BURIAL_CELLS = (0.3, 9.0)
LEANING_CHANCE = 0.15  # A body dips at 30° to 70°, which can pass for a direction of its own.
KOENIGSBERGER_RATIO = (0.8, 25.0)  # Remanent over induced magnetization.
REVERSED_DEGREES = 157.0  # A direction that is farther than this from the field's counts as reversed.
# Of each component. The networks tell a direction only to about 10°, so with more scatter than this, or with many more
# reversed bodies, they would take everything within 40° of straight against the field for a low.
REVERSED_SCATTER = (0.0, 0.12)
INDUCED_SCATTER = (0.0, 0.12)
HOLE_CHANCE = 0.025  # A stock is a barren hole in evenly magnetic ground, which is the same as a reversed one.
LONE_HOLE_CHANCE = 0.09  # The same where the host has no anomalies.


@dataclass(frozen=True)
class Habit:
    """How a kind of body occurs. The first two are chances in a scene that has bodies, and in a remanent one.

    reversed_chance: among the remanent ones.
    contrast: the peak of its pole field, over the spread of the host's.
    """

    chance: float
    remanent_chance: float
    reversed_chance: float
    contrast: tuple[float, float]
    thickness_cells: tuple[float, float]


STOCK = Habit(0.55, 0.75, 0.02, (2.5, 70.0), (1.0, 50.0))
COMPLEX = Habit(0.36, 0.85, 0.02, (4.0, 160.0), (3.0, 50.0))
SWARM = Habit(0.3, 0.3, 0.1, (0.5, 15.0), (8.0, 60.0))
LAVA = Habit(0.17, 0.5, 0.4, (0.7, 20.0), (0.5, 4.0))


@dataclass(frozen=True)
class Body:
    """`spectrum` and `pole` are its field when it is magnetized vertically, and `plan` is 1 over it.

    direction: of its magnetization. It `is_remanent` if that is its own, and `is_reversed` if against the field.
    """

    spectrum: Tensor
    pole: Tensor
    plan: Tensor
    direction: Tensor
    is_remanent: Tensor
    is_reversed: Tensor


def make_bodies(
    ground: Ground, host: Host, clearance: Tensor, induced: Tensor, has_remanence: Tensor, reach: tuple[Tensor, Tensor]
) -> Iterator[Body]:
    """Yield the bodies of each scene. Those that a scene lacks have no field and no plan.

    induced: the direction of the host's magnetization.
    reach: how far the survey extends, east and north of the middle.
    """
    draw = ground.draw
    has_bodies = (draw.chance(BODIES_CHANCE) + has_remanence + host.is_barren).clamp_max(1)
    is_plain = draw.chance(0.1 + 0.6 * host.is_barren)  # Even prisms, as in a textbook.
    mottling = (ground.texture(draw.scale(1.5, 8), 2.0, 256) * draw.uniform(0, 0.7) * (1 - is_plain)).exp()
    crowding = draw.uniform(0.2, 1.6)

    def place() -> tuple[Tensor, Tensor]:
        return reach[0] * draw.uniform(-1.05, 1.05), reach[1] * draw.uniform(-1.05, 1.05)

    def body(habit: Habit, rock: Tensor, plan: Tensor, is_present: Tensor) -> Body:
        is_remanent = has_remanence * draw.chance(habit.remanent_chance)
        is_hole = draw.chance(either(host.is_barren, LONE_HOLE_CHANCE, HOLE_CHANCE) * (habit is STOCK))
        is_reversed = torch.maximum(is_remanent * draw.chance(habit.reversed_chance), is_hole)
        direction, is_reversed = _direction(draw, induced, is_remanent, is_reversed)
        lean = either(draw.chance(LEANING_CHANCE), draw.uniform(0.3, 1), draw.uniform(0, 0.3) * (1 - is_plain))
        lean = lean * (1 - 0.7 * is_reversed)
        burial = draw.chance(BURIED_CHANCE * (habit in (STOCK, COMPLEX))) * draw.scale(*BURIAL_CELLS)
        column = ground.column(draw.scale(*habit.thickness_cells), lean) * ground.raised(clearance + burial)
        spectrum = rfft2(rock * mottling) * column
        pole = irfft2(spectrum)
        gain = is_present * draw.scale(*habit.contrast) / pole.amax((1, 2), keepdim=True).clamp_min(1e-6)
        return Body(spectrum * gain, pole * gain, plan * is_present, direction, is_remanent, is_reversed)

    # The first stock lies near the middle, and no barren scene lacks it, so that every survey has an anomaly.
    east, north = place()
    first = _stock(ground, host, is_plain, 0.6 * east, 0.6 * north)
    yield body(STOCK, *first, has_bodies * draw.chance(0.8 + host.is_barren))
    for _ in range(STOCKS - 1):
        yield body(STOCK, *_stock(ground, host, is_plain, *place()), has_bodies * draw.chance(STOCK.chance * crowding))
    east, north = place()
    yield body(COMPLEX, *_complex(ground, host, 0.65 * east, 0.65 * north), has_bodies * draw.chance(COMPLEX.chance))
    yield body(SWARM, *_swarm(ground, reach), draw.chance(SWARM.chance))
    yield body(LAVA, *_lava(ground), (1 - host.is_barren) * draw.chance(LAVA.chance))


def _direction(draw: Draws, induced: Tensor, is_remanent: Tensor, is_reversed: Tensor) -> tuple[Tensor, Tensor]:
    """Return a body's direction, and whether it counts as reversed."""
    own = normalize(induced + normalize(draw.normal(3), dim=1) * draw.scale(*KOENIGSBERGER_RATIO)[:, 0], dim=1)
    opposes = (own * induced).sum(1)[:, None, None] < math.cos(math.radians(REVERSED_DEGREES))
    is_reversed = torch.maximum(is_reversed, is_remanent * opposes)
    reversed_ = draw.scattered(-induced, is_remanent * draw.uniform(*REVERSED_SCATTER))
    nearly_induced = draw.scattered(induced, draw.chance(0.2) * draw.uniform(*INDUCED_SCATTER))
    return either(is_reversed[:, 0], reversed_, either(is_remanent[:, 0], own, nearly_induced)), is_reversed


def _stock(ground: Ground, host: Host, is_plain: Tensor, east: Tensor, north: Tensor) -> tuple[Tensor, Tensor]:
    """Return the magnetization and the plan of a box or a rough oval, which may have a weak core."""
    draw, angle = ground.draw, ground.draw.angle()
    radius = either(draw.chance(PIPE_CHANCE), draw.scale(*PIPE_RADIUS_CELLS), draw.scale(*STOCK_RADIUS_CELLS))
    radius, stretch = either(draw.chance(0.35), draw.uniform(5, 18), radius), draw.scale(1, 1.6) * draw.scale(1, 1.6)
    along = ground.along(angle, east, north).abs() / (radius * stretch)
    across = ground.along(angle + math.pi / 2, east, north).abs() * (stretch / radius)
    oval = torch.hypot(along, across) * (1 + host.roughness * draw.uniform(0, 0.13) * (1 - is_plain)).clamp_min(0.5)
    distance = either(draw.chance(0.1 + 0.6 * is_plain), torch.maximum(along, across), oval)
    rock = (2 * radius * (1 - distance) + 0.5).clamp(0, 1)
    core = draw.chance(0.25) * (1 - is_plain) * draw.uniform(0.4, 0.85)
    return torch.where(distance < core, draw.uniform(0, 0.4), rock), (distance < 1 + 1 / radius).float()


def _complex(ground: Ground, host: Host, east: Tensor, north: Tensor) -> tuple[Tensor, Tensor]:
    """Return the same for nested rings, a cone that thins outward, or one bed of the host's pile."""
    draw, kind, radius = ground.draw, ground.draw.kind(COMPLEX_KINDS), ground.draw.scale(*COMPLEX_RADIUS_CELLS)
    angle = draw.angle()
    along, across = ground.along(angle, east, north), ground.along(angle + math.pi / 2, east, north)
    distance = torch.hypot(along * draw.scale(1, 1.5), across) + host.roughness * draw.uniform(0.2, 2)
    rings = torch.exp(ground.beds(distance, draw.scale(2, 12)) * draw.uniform(0.4, 1.3)) * (distance < radius)
    cone = (1 - distance / radius).clamp_min(0) ** draw.uniform(0.6, 1.8)
    middle = host.level[:, SAMPLES // 2, SAMPLES // 2, None, None] + draw.uniform(-35, 35)
    bed = ((host.level - middle).abs() < draw.scale(0.8, 4)) & (distance < 2 * radius + 30)
    rock = kind["rings"] * rings + kind["volcano"] * cone + kind["ironstone"] * bed
    return rock, (rock > 0).float()


def _swarm(ground: Ground, reach: tuple[Tensor, Tensor]) -> tuple[Tensor, Tensor]:
    """Return the same for a few dykes, which are mostly parallel."""
    draw, rock = ground.draw, 0 * ground.east
    strike, scatter = draw.angle(), either(draw.chance(0.3), 1.0, 0.1)
    bend, filled = ground.texture(draw.scale(15, 40), 4.0) * draw.chance(0.7), draw.uniform(0.2, 1)
    for _ in range(DYKES):
        angle, (east, north) = strike + scatter * draw.normal(), (half * draw.uniform(-1, 1) for half in reach)
        across = (ground.along(angle, east, north) + bend * draw.uniform(-3, 3)) / draw.scale(*DYKE_HALF_WIDTH_CELLS)
        is_within = ground.along(angle + math.pi / 2, east, north).abs() < draw.scale(15, 150)
        rock = rock + torch.exp(-(across**2)) * is_within * (draw.scale(0.3, 1) * draw.chance(filled))
    return rock, (rock > 0.03).float()


def _lava(ground: Ground) -> tuple[Tensor, Tensor]:
    """Return the same for rough flows that cover part of the ground."""
    draw = ground.draw
    plan = (ground.texture(draw.scale(8, 35), 3.5, 256) > draw.uniform(-0.5, 1.3)).float()
    return plan * torch.exp(ground.texture(draw.scale(1, 4), 2.0, SAMPLES) * draw.uniform(0.2, 1.2)), plan
