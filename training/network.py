"""The convolutional networks. `core/layer/learned/network.py` is the same in numpy.

The stages' networks have no biases, so their answers scale exactly with the data (Mohan and others 2020).
"""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool2d, interpolate, pixel_shuffle, pixel_unshuffle, relu

from core.layer.learned.network import BROAD_LEVEL, MEMORY_SHARE

PICTURES = 10  # What a stage looks at.
WIDTHS = (24, 32, 56, 64)  # The channels at a half, a quarter, an eighth and a sixteenth of the resolution.
CODE_WIDTH = 32
JUDGE_WIDTHS = (48, 32)
VERDICTS = 11


def convolution(inputs: int, outputs: int, side: int, gain: float = 1.0) -> nn.Conv2d:
    """Return a layer without a bias, that starts by scaling its input by `gain`. One of side 2 halves the grid."""
    layer = nn.Conv2d(inputs, outputs, side, stride=2 if side == 2 else 1, padding=(side - 1) // 2, bias=False)
    nn.init.normal_(layer.weight, std=gain / side / inputs**0.5)
    return layer


def enlarged(features: Tensor, times: int) -> Tensor:
    """Return each cell repeated along both axes."""
    with torch.autocast(features.device.type, enabled=False):  # Autocast would turn it to single precision.
        return interpolate(features, scale_factor=times)


class Block(nn.Module):
    """Adds two convolutions to its input. The survey's `code` turns each channel between them up or down."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = convolution(width, width, 3, 1.4), convolution(width, width, 3, 0.25)
        self.gain = nn.Linear(CODE_WIDTH, width)
        nn.init.zeros_(self.gain.weight)
        nn.init.ones_(self.gain.bias)

    def forward(self, features: Tensor, code: Tensor) -> Tensor:
        return features + self.second(relu(self.first(features)) * self.gain(code)[:, :, None, None])


class Stage(nn.Module):
    """A U-Net from pictures of the present answer to `outputs` corrections, each as detail and as a broad shape."""

    def __init__(self, outputs: int) -> None:
        super().__init__()
        pairs = list(zip(WIDTHS, WIDTHS[1:]))
        self.detail_in = convolution(4 * PICTURES, WIDTHS[0], 1)
        self.broad_in = convolution(PICTURES, WIDTHS[BROAD_LEVEL], 3, 0.5)
        self.halve = nn.ModuleList(convolution(fine, coarse, 2, 0.6) for fine, coarse in pairs)
        self.down = nn.ModuleList(map(Block, WIDTHS[1:]))
        self.narrow = nn.ModuleList(convolution(coarse, fine, 1, 0.5) for fine, coarse in pairs)
        self.up = nn.ModuleList(map(Block, WIDTHS))
        self.detail_out = convolution(WIDTHS[0], 4 * outputs, 1, 0.02)
        self.broad_out = convolution(WIDTHS[BROAD_LEVEL], outputs, 1, 0.02)

    def forward(
        self, detail: Tensor, broad: Tensor, code: Tensor, memory: list[Tensor]
    ) -> tuple[Tensor, Tensor, list[Tensor]]:
        """Return both corrections, and the features at each level, which are the next stage's `memory`."""
        levels = [self.detail_in(pixel_unshuffle(detail, 2).contiguous(memory_format=torch.channels_last))]
        if memory:
            levels[0] = levels[0].add(memory[0], alpha=float(MEMORY_SHARE))
        for level, (halve, block) in enumerate(zip(self.halve, self.down), 1):
            features = halve(levels[-1])
            if level == BROAD_LEVEL:
                features = features + self.broad_in(broad)
            levels.append(block(features.add(memory[level], alpha=float(MEMORY_SHARE)) if memory else features, code))
        levels[-1] = self.up[-1](levels[-1], code)
        for level in reversed(range(len(self.narrow))):
            levels[level] = self.up[level](levels[level] + enlarged(self.narrow[level](levels[level + 1]), 2), code)
        return pixel_shuffle(self.detail_out(levels[0]), 2), self.broad_out(levels[BROAD_LEVEL]), levels


class Judge(nn.Module):
    """From the last stage's features to verdicts that have no unit, at a quarter of the resolution."""

    def __init__(self) -> None:
        super().__init__()
        self.read = nn.ModuleList(convolution(width, JUDGE_WIDTHS[0], 1, 0.7) for width in WIDTHS)
        self.bias = nn.Linear(CODE_WIDTH, JUDGE_WIDTHS[0])
        self.weigh = convolution(*JUDGE_WIDTHS, 3, 1.4)
        self.verdict_out = convolution(JUDGE_WIDTHS[1], VERDICTS, 1, 0.05)

    def forward(self, levels: list[Tensor], code: Tensor) -> Tensor:
        total = self.bias(code)[:, :, None, None]
        for level, (read, features) in enumerate(zip(self.read, levels)):
            features = features.float()
            seen = read(features * torch.rsqrt(features.square().mean(1, keepdim=True) + 1e-12))
            total = total + (enlarged(seen, 2 ** (level - 1)) if level else avg_pool2d(relu(seen), 2))
        return self.verdict_out(relu(self.weigh(relu(total))))
