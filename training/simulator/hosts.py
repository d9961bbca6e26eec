"""The country rock. Its magnetization is induced, or so nearly that the map should take it to be."""

from __future__ import annotations

import math
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2

from .draws import either
from .ground import SAMPLES, Ground, sampled, spread

KINDS = {
    "belt": 0.29,  # Folded and faulted beds.
    "patchwork": 0.11,  # Units of even strength, with winding contacts.
    "mixed": 0.10,  # Both at once.
    "mottled": 0.15,  # A log-normal fractal, as most real basement is.
    "gaussian": 0.04,  # A fractal of both signs, which gives a prior the least to go on.
    "even": 0.07,  # Evenly magnetic ground with a few thick beds, some of them weak.
    "blocks": 0.13,  # Many prisms or plugs in barren ground.
    "barren": 0.11,  # Nothing but the bodies, as in a scene that someone makes to try a program.
}
BED_CELLS = (1.5, 12.0)
THICK_BED_CELLS = (8.0, 60.0)
LOG_CONTRAST = (0.5, 1.8)  # The standard deviation of ln(magnetization), from one bed or unit to the next.
FOLD_HEIGHT_CELLS = (1.5, 25.0)
FOLD_LENGTH_CELLS = (10.0, 45.0)
FAULTS = 4
THROW_CELLS = (1.0, 14.0)
GRANITE_CHANCE = 0.5  # Barren plutons cut the host.
REVERSED_CHANCE = 0.12  # Parts of the host are reversed, and so are lows.
THICKNESS_CELLS = (3.0, 120.0)
COVER_CHANCE = 0.45  # The host sinks under a basin.
COVER_CELLS = (1.0, 22.0)
# Shares of the deepest cover, between which the field is interpolated.
COVER_LEVELS = (0.0, 0.06, 0.16, 0.33, 0.6, 1.0)
DEEP_CHANCE = 0.25  # Other rocks lie far below, and give a regional field.
DEEP_TOP_CELLS = (8.0, 40.0)
CULTURE_CHANCE = 0.22  # Tiny, shallow sources, such as buildings, boulders and pipes.
SCATTER_CHANCE = 0.25  # Domains of the host are magnetized a little off the field.
SCATTER_RADIANS = (0.03, 0.25)
BLOCK_SETS = 5  # The blocks of a set share their depth and their thickness.
BLOCK_SPACING_CELLS = (18.0, 100.0)
BLOCK_DEPTH_CELLS = (0.0, 6.0)
BLOCKS_AMONG_OTHERS_CHANCE = 0.1
SIGNED_BLOCKS_CHANCE = 0.17


@dataclass(frozen=True)
class Host:
    """`pole` is the pole field's spectrum, for a spread near 1 unless the ground is barren.

    stray: the spectrum that small errors of direction add to Θ_m pole.
    level, roughness: each sample's place in the pile of beds, and a texture that roughens outlines.
    highs, lows: 1 over blocks that stand alone in barren ground, by their sign.
    """

    pole: Tensor
    stray: Tensor
    level: Tensor
    roughness: Tensor
    highs: Tensor
    lows: Tensor
    is_barren: Tensor


def make_host(ground: Ground, clearance: Tensor) -> Host:
    """Return the country rock, whose top lies `clearance` cells below the sensor or deeper."""
    draw, kind = ground.draw, ground.draw.kind(KINDS)
    roughness = ground.texture(draw.scale(2, 10), draw.uniform(2, 3), 256)
    rock, level = _magnetization(ground, kind, roughness)
    # Under wide cells, the rocks change from one cell to the next.
    rock = rock * torch.exp(torch.randn_like(rock) * (clearance < 0.4) * draw.uniform(0, 1.2))

    lean = either(draw.chance(0.15), draw.uniform(0.4, 1.6), draw.uniform(0, 0.5))
    thickness = draw.scale(*THICKNESS_CELLS) * (clearance + 0.2).clamp_max(1)
    column, cover = ground.column(thickness, lean) * ground.raised(clearance), draw.chance(COVER_CHANCE)
    pole = _under_cover(ground, rock, cover * draw.scale(*COVER_CELLS) * (clearance + 0.2).clamp_max(1)) * column
    stray, scatter = torch.zeros_like(pole), draw.chance(SCATTER_CHANCE) * (1 - cover) * draw.uniform(*SCATTER_RADIANS)
    for _ in range(2):
        domains = ground.beds(10 * ground.texture(draw.scale(6, 25), 3.5), draw.scale(3, 10))
        stray += rfft2(rock * domains * scatter) * ground.factor(draw.normal(3) / math.sqrt(2))
    gain = (1 - kind["blocks"] - kind["barren"]) / spread(irfft2(pole))
    pole, stray = pole * gain, stray * column * gain

    is_rock = 1 - kind["barren"]
    deep = rfft2(ground.texture(draw.scale(8, 60), 2.0).exp()) * ground.raised(draw.scale(*DEEP_TOP_CELLS))
    pole += deep * (is_rock * draw.chance(DEEP_CHANCE) * draw.scale(0.2, 2.5) / spread(irfft2(deep)))
    specks = (torch.rand_like(rock) < draw.scale(1e-5, 1e-3)) * torch.randn_like(rock).exp()
    culture = rfft2(specks) * ground.column(draw.scale(0.3, 4), 0 * lean) * ground.raised(clearance)
    peak = irfft2(culture).amax((1, 2), keepdim=True) + 1e-9
    pole += culture * (draw.chance(CULTURE_CHANCE) * draw.scale(0.5, 25) / peak)

    blocks, plan = _blocks(ground, clearance)
    share = kind["blocks"] + (is_rock - kind["blocks"]) * draw.chance(BLOCKS_AMONG_OTHERS_CHANCE) * draw.scale(0.3, 3)
    pole += blocks * (share / spread(irfft2(blocks)).clamp_min(1e-3))
    plan = plan * kind["blocks"]
    return Host(pole, stray, level, roughness, (plan > 0).float(), (plan < 0).float(), kind["barren"])


def _magnetization(ground: Ground, kind: dict[str, Tensor], roughness: Tensor) -> tuple[Tensor, Tensor]:
    """Return the magnetization in plan, and each sample's level in the pile of beds."""
    draw, grain = ground.draw, ground.draw.angle()
    east, north = _deformed(ground)
    level = east * grain.cos() + north * grain.sin() + roughness * draw.scale(0.03, 1.5) * (1 - kind["even"])
    beds = ground.beds(level, either(kind["even"], draw.scale(*THICK_BED_CELLS), draw.scale(*BED_CELLS)))
    contours = ground.texture(draw.scale(8, 40), draw.uniform(2.2, 3.5), 256, grain + draw.normal() * 0.3)
    units = ground.beds(10 * sampled(contours, east, north, "bilinear"), draw.scale(3, 15))
    fabric = ground.texture(draw.scale(2, 60), draw.uniform(1, 2.1), SAMPLES, grain)
    fabric = either(draw.chance(0.6), sampled(fabric, east, north, "bilinear"), fabric)
    domains = ground.texture(draw.scale(10, 50), draw.uniform(2.5, 4))

    logarithm = beds * (kind["belt"] + kind["mixed"] + kind["even"]) * draw.uniform(*LOG_CONTRAST)
    logarithm += units * (kind["patchwork"] + kind["mixed"]) * draw.uniform(*LOG_CONTRAST)
    mottling = either(kind["mottled"], draw.uniform(0.3, 1.6), draw.scale(0.08, 1.1))
    logarithm += (fabric * mottling + domains * draw.uniform(0, 1.1) * draw.chance(0.7)) * (1 - kind["even"])
    # In some terrains the strong rocks are alike and the weak ones differ, so that lows stand out more than highs.
    rock = torch.minimum(logarithm, either(draw.chance(0.1 + 0.4 * kind["even"]), draw.uniform(-0.3, 1), 9.0)).exp()
    for _ in range(3):
        east, north, radius = draw.uniform(-85, 85), draw.uniform(-85, 85), draw.scale(5, 32)
        distance = torch.hypot((ground.east - east) * draw.scale(0.7, 1.4), ground.north - north)
        is_granite = distance < radius * draw.chance(GRANITE_CHANCE) * (1 + 0.07 * roughness)
        rock = torch.where(is_granite, rock.mean((1, 2), keepdim=True) * draw.scale(0.003, 0.4), rock)
    is_reversed = ground.texture(draw.scale(4, 30), 3.0) * draw.chance(REVERSED_CHANCE) > draw.uniform(0.3, 2)
    return either(kind["gaussian"], fabric, torch.where(is_reversed, -draw.uniform() * rock, rock)), level


def _deformed(ground: Ground) -> tuple[Tensor, Tensor]:
    """Return where each sample lay, east and north, before the rocks were folded and faulted."""
    draw = ground.draw
    east, north = (
        place + ground.texture(draw.scale(*FOLD_LENGTH_CELLS), 5.0) * draw.scale(*FOLD_HEIGHT_CELLS) * draw.chance(0.9)
        for place in (ground.east, ground.north)
    )
    bend = ground.texture(25.0, 4.0)
    for _ in range(FAULTS):
        angle, throw = draw.angle(), draw.normal() * draw.scale(*THROW_CELLS) * draw.chance(0.7)
        moved = ground.along(angle) + bend * draw.uniform(-4, 4) > draw.uniform(-80, 80)
        east, north = east - moved * (throw * angle.sin()), north + moved * (throw * angle.cos())
    return east, north


def _under_cover(ground: Ground, rock: Tensor, deepest: Tensor) -> Tensor:
    """Return the spectrum of the rock under a cover that thickens from nothing to `deepest` cells."""
    draw = ground.draw
    hills = ground.texture(draw.scale(10, 60), draw.uniform(2.5, 5)) * draw.uniform(0.1, 0.4)
    depth = (hills + ground.along(draw.angle()) / 140 * draw.chance(0.8) + draw.uniform(-0.2, 0.5)).clamp(0, 1)
    spectrum, sunk = torch.zeros((), device=draw.device), rock
    for upper, lower in zip(COVER_LEVELS, (*COVER_LEVELS[1:], 2.0)):
        deeper = rock * ((depth - upper) / (lower - upper)).clamp(0, 1)
        spectrum, sunk = spectrum + rfft2(sunk - deeper) * ground.raised(deepest * upper), deeper
    return spectrum


def _blocks(ground: Ground, clearance: Tensor) -> tuple[Tensor, Tensor]:
    """Return the spectrum of many blocks' pole field, and the sign of their magnetization in plan.

    Each set has at most one block in each square of a lattice, so that all of them are drawn at once.
    """
    draw, spectrum, plan = ground.draw, torch.zeros((), device=ground.draw.device), 0 * ground.east
    is_round, reversed_share = draw.chance(0.3), draw.chance(SIGNED_BLOCKS_CHANCE) * draw.uniform(0.2, 0.5)
    filled, deepest, lean = draw.uniform(0.15, 0.9), draw.uniform(*BLOCK_DEPTH_CELLS), draw.chance(0.3) * 0.3
    for _ in range(BLOCK_SETS):
        spacing = draw.scale(*BLOCK_SPACING_CELLS)
        east, north = (place / spacing + draw.uniform(8, 9) for place in (ground.east, ground.north))
        square = (east.long() % 16 * 16 + north.long() % 16).flatten(1)
        shares = torch.rand(7, draw.count, 256, device=draw.device)
        length = 0.08 + 0.37 * shares[0]
        strength = (shares[1] < filled[:, 0]) * torch.exp(0.6 * draw.normal(256))
        table = [
            length,
            length * torch.where(shares[2] < 0.15, 0.05, 0.2 + 0.8 * shares[2]),  # The thin ones are dykes.
            math.pi * shares[3],
            *(0.5 + (2 * shares[4:6] - 1) * (0.5 - length)),
            torch.where(shares[6] < reversed_share[:, 0], -strength, strength),
        ]
        length, width, angle, x, y, strength = (row.gather(1, square).view(-1, SAMPLES, SAMPLES) for row in table)
        x, y, cosine, sine = east % 1 - x, north % 1 - y, angle.cos(), angle.sin()
        along, across = (x * cosine + y * sine).abs(), (y * cosine - x * sine).abs()
        oval = (1 - torch.hypot(along / length, across / width)) * width
        inside = either(is_round, oval, torch.minimum(length - along, width - across))
        rock = strength * (2 * spacing * inside + 0.5).clamp(0, 1)
        top = clearance + deepest * draw.uniform()
        spectrum = spectrum + rfft2(rock) * ground.column(draw.scale(2, 50), lean) * ground.raised(top)
        plan = plan + rock
    return spectrum, plan
