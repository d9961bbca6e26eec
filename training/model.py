"""The stages of the inversion. `core/layer/learned/prior.py` is the same in numpy, and explains them.

data = G pole + rest + the survey's errors
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.fft import irfft2, rfft2
from torch.nn.functional import interpolate

from core.layer.learned.clues import BLOCK_CELLS
from core.layer.learned.prior import BOLD_DAMPING, DETAIL_SHARE, DIRECTION_GAIN, GENTLE_DAMPING, SHUT_GATE

from .clues import Bands, Clues
from .network import CODE_WIDTH, Judge, Stage, enlarged
from .waves import damped_inverse, masked_mean

STAGES = 5
SETTINGS = 12


class Answer(NamedTuple):
    """`anomaly` is the data without the survey's errors, and `doubt` the mean size of the pole field's error.

    kinds: the logits of plain ground, an induced body, a remanent one and an isolated low, on blocks of 4 x 4.
    direction: there, a body's magnetization as the vector κ μ of a von Mises-Fisher distribution.
    """

    pole: Tensor
    anomaly: Tensor
    doubt: Tensor
    kinds: Tensor
    direction: Tensor


class Model(nn.Module):
    """All the weights of the prior, by the names that the plugin reads."""

    def __init__(self) -> None:
        super().__init__()
        self.code = nn.Sequential(nn.Linear(SETTINGS, 2 * CODE_WIDTH), nn.SiLU(), nn.Linear(2 * CODE_WIDTH, CODE_WIDTH))
        # The lengths of each stage's gentle step, its step of the rest, and its bold step.
        self.steps = nn.Parameter(torch.tensor([[0.2, 0.2, 0.05]] * STAGES))
        self.stages = nn.ModuleList(Stage(2 + (index == STAGES - 1)) for index in range(STAGES))
        self.judge = Judge()

    def forward(self, clues: Clues, bands: Bands) -> Answer:
        gentle, bold = (damped_inverse(clues.forward, damping) for damping in (GENTLE_DAMPING, BOLD_DAMPING))
        code, pole, rest = self.code(clues.setting), clues.first_pole, torch.zeros_like(clues.first_pole)
        on_gpu, memory = pole.is_cuda, list[Tensor]()
        half_precision = torch.autocast("cuda", torch.bfloat16, enabled=on_gpu, cache_enabled=False)

        def misfit() -> Tensor:
            left = clues.data - irfft2(clues.forward * pole + rest)
            return (left - masked_mean(left, clues.mask)) * clues.mask

        for index, (stage, lengths) in enumerate(zip(self.stages, self.steps)):
            left = rfft2(misfit())
            reduced = bold * left
            pole, rest = pole + lengths[0] * (gentle * left) + lengths[2] * reduced, rest + lengths[1] * left
            parts = bands.parted(torch.stack([pole, 2 * rest, 3 * left, 2 * reduced], 1))
            # The stages look at the anomaly and at its amplitude by turns.
            detail, broad = (
                torch.cat([part, fixed[:, index % 2, None], fixed[:, 2:]], 1)
                for part, fixed in zip(parts, (clues.detail, clues.broad))
            )
            with half_precision:
                detail, broad, memory = stage(detail.bfloat16() if on_gpu else detail, broad, code, memory)
            detail = float(DETAIL_SHARE) * detail.float().contiguous()
            broad = enlarged(broad.float().contiguous(), BLOCK_CELLS)
            change = rfft2(detail[:, :2]) + rfft2(broad[:, :2]) * bands.blur
            pole, rest = pole + change[:, 0], rest + change[:, 1]

        with half_precision:
            verdicts = self.judge(memory, code)
        shares, kinds, direction = verdicts.float().contiguous().split([4, 4, 3], 1)
        shares = interpolate(shares, scale_factor=4, mode="bilinear")
        of_detail, of_broad, of_rest = torch.sigmoid(shares[:, :3] + SHUT_GATE).unbind(1)
        left = misfit()
        smooth = irfft2(rfft2(left) * bands.blur)
        believed = of_detail * (left - smooth) + of_broad * smooth
        anomaly = irfft2(clues.forward * pole + rest) + believed
        moved = torch.maximum(of_rest, clues.one_direction) * irfft2(rest)
        pole = pole + bands.seamless(bold) * rfft2(believed + moved)
        doubt = irfft2(rfft2(detail[:, 2].abs() + broad[:, 2].abs()) * bands.blur).clamp_min(0)
        doubt = doubt * torch.exp(2 * torch.tanh(shares[:, 3] / 2))
        return Answer(irfft2(pole), anomaly, doubt, kinds, DIRECTION_GAIN * direction)

    def load(self, path: Path) -> None:
        """Take the weights in a file. Any that it lacks stay as they are."""
        with np.load(path, allow_pickle=False) as file:
            self.load_state_dict({**self.state_dict(), **{name: torch.tensor(file[name]) for name in file.files}})

    def save(self, path: Path) -> None:
        """Write the weights in half precision, as the plugin reads them."""
        weights = {name: values.half().cpu().contiguous().numpy() for name, values in self.state_dict().items()}
        np.savez_compressed(path, **weights)
