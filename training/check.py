"""Show on a CPU that the PyTorch model and the plugin's agree, and that training lowers the loss."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import torch
from scipy import fft
from torch import Tensor

import core
from core.layer import learned

from .clues import Bands, Survey, gather_clues
from .model import Model
from .simulator.handling import FRAME_CELLS
from .simulator.scenes import simulate
from .train import Trainer

SCENES = 24
GREATEST_DIFFERENCE = 0.002  # A share of each answer's spread. Rounding in single precision gives a tenth of it.
STEPS = 8
CPU = torch.device("cpu")


def plugin_answer(survey: Survey) -> list[np.ndarray]:
    """Return the plugin's pole field, doubt and verdicts for one simulated survey."""
    data, mask, field, magnetization, aspect, seeks, outlined, held, measured, directions = map(Tensor.numpy, survey)
    site = core.Site(core.Cell.north_up(aspect.item(), 1), core.Direction.of(*field), core.Direction.of(*magnetization))
    side = FRAME_CELLS - 2 * core.layer.frame.MARGIN_CELLS
    frame = core.layer.frame.Frame((side, side), lambda *_: site, lambda site: core.dipole(*site.directions))
    drawn = [(cells > 0, core.Direction.of(*vector)) for cells, vector in zip(measured, directions) if cells.any()]
    polygons = learned.clues.Polygons(outlined > 0, held > 0, drawn)
    answer = learned.prior.infer(frame, np.where(mask, data, np.float32(np.nan)), polygons, bool(seeks))
    return [fft.irfft2(answer.pole), answer.doubt, answer.verdicts[:3], answer.verdicts[3:]]


@torch.no_grad()
def greatest_difference(weights: Path) -> float:
    """Return the greatest RMS difference between the two models' answers, as a share of the answer's own RMS."""
    model, bands, (surveys, _) = Model(), Bands(FRAME_CELLS, CPU), simulate(SCENES, CPU)
    model.load(weights)
    answer, differences = model(gather_clues(surveys, bands), bands), []
    theirs = answer.pole, answer.doubt, answer.kinds.softmax(1)[:, 1:], answer.direction
    for index in range(SCENES):
        for ours, other in zip(plugin_answer(Survey(*(part[index] for part in surveys))), theirs):
            differences.append(np.std(ours - other[index].numpy()) / np.std(ours))
    return float(np.max(differences))


def losses_before_and_after() -> tuple[float, float]:
    """Return the loss of a new model on a few scenes, before and after some steps on them."""
    trainer, scenes = Trainer(Model(), per_step=4, per_draw=4, draws=1), torch.arange(4)
    before = trainer.loss(scenes)[0].item()
    trainer.optimizer.set_rate(0.3)
    for _ in range(STEPS):
        trainer.step()
    return before, trainer.loss(scenes)[0].item()


def main() -> None:
    torch.manual_seed(0)
    difference = greatest_difference(learned.network.WEIGHTS_PATH)
    print(f"On {SCENES} scenes the two models differ by at most {difference:.1e}; the limit is {GREATEST_DIFFERENCE}.")
    before, after = losses_before_and_after()
    print(f"{STEPS} steps take the loss from {before:.2f} to {after:.2f}.")
    sys.exit(0 if difference < GREATEST_DIFFERENCE and after < before else "The check fails.")


if __name__ == "__main__":
    main()
