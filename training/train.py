"""Train the prior on simulated surveys: python -m training.train OUTPUT.npz --steps N --seed N [--start FILE.npz]"""

from __future__ import annotations

import argparse
import time
from pathlib import Path
from typing import Callable

import torch
from torch import Tensor

from .clues import Bands, Clues, gather_clues
from .loss import WEIGHTS, losses
from .model import Model
from .optimizer import Optimizer
from .simulator.scenes import FRAME_CELLS, Truth, simulate

SCENES_PER_STEP = 32
SCENES_PER_DRAW = 128
POOL_DRAWS = 32  # Each step picks its scenes from this many of the latest draws.
STEPS_PER_DRAW = 40  # So a scene is seen about ten times, which keeps the simulator's share of the time small.
WARM_UP_STEPS = 200
STEPS_PER_REPORT = 1000


class Trainer:
    """A model, the pool of scenes that it learns from, and its optimizer.

    totals: the sum of each term of the loss, over the steps since it was last set to zero.
    """

    def __init__(self, model: Model, per_step: int, per_draw: int, draws: int) -> None:
        self._model, self._device, self._per_draw = model, model.steps.device, per_draw
        self._bands, self.optimizer = Bands(FRAME_CELLS, self._device), Optimizer(model, self._device)
        self._pool = [torch.cat(parts) for parts in zip(*(self._draw() for _ in range(draws)))]
        self._picked = torch.arange(per_step, device=self._device)
        self._weights = torch.tensor(list(WEIGHTS.values()), device=self._device)
        self.totals, self._oldest = torch.zeros_like(self._weights), 0
        self._learn = self._recorded() if self._device.type == "cuda" else self._learn_from_picked

    def step(self) -> None:
        """Learn from a few scenes of the pool."""
        self._picked.random_(len(self._pool[0]))
        self._learn()

    def renew(self) -> None:
        """Replace the pool's oldest scenes."""
        for stored, fresh in zip(self._pool, self._draw()):
            stored[self._oldest : self._oldest + self._per_draw] = fresh
        self._oldest = (self._oldest + self._per_draw) % len(self._pool[0])

    def loss(self, picked: Tensor) -> tuple[Tensor, Tensor]:
        """Return the loss on these scenes of the pool, and its terms."""
        parts = [stored[picked] for stored in self._pool]
        clues, truth = Clues(*parts[: len(Clues._fields)]), Truth(*parts[len(Clues._fields) :])
        terms = losses(self._model(clues, self._bands), truth, clues.mask, self._bands.waves)
        return (terms * self._weights).sum(), terms.detach()

    def _draw(self) -> list[Tensor]:
        survey, truth = simulate(self._per_draw, self._device)
        return [*gather_clues(survey, self._bands), *truth]

    def _learn_from_picked(self) -> None:
        self._model.zero_grad()
        loss, terms = self.loss(self._picked)
        loss.backward()
        self.optimizer.step()
        self.totals += terms.nan_to_num()

    def _recorded(self) -> Callable[[], None]:
        """Return a step as a CUDA graph. Its thousands of small kernels would otherwise wait for Python."""
        with torch.cuda.stream(torch.cuda.Stream()):
            torch.cuda.synchronize()
            for _ in range(3):
                self._learn_from_picked()
        torch.cuda.synchronize()
        self._model.zero_grad()
        graph = torch.cuda.CUDAGraph()
        with torch.cuda.graph(graph):
            self._learn_from_picked()
        self.totals.zero_()
        return graph.replay


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--start", type=Path, help="weights to go on from; without them it starts at random")
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--rates", type=float, nargs=2, default=(1, 0), help="the first and the last, from 0 to 1")
    given = parser.parse_args()
    if not torch.cuda.is_available():
        parser.error("training needs a CUDA GPU with 40 GB. On a CPU, `make train-check` tries a few steps")

    began = time.monotonic()
    torch.manual_seed(given.seed)
    torch.backends.cudnn.benchmark = True
    model = Model()
    if given.start:
        model.load(given.start)
    trainer = Trainer(model.to("cuda", memory_format=torch.channels_last), SCENES_PER_STEP, SCENES_PER_DRAW, POOL_DRAWS)
    print("step seconds", *WEIGHTS, f"(ready after {time.monotonic() - began:.0f} s)", flush=True)
    for step in range(1, given.steps + 1):
        rate = given.rates[0] + (given.rates[1] - given.rates[0]) * step / given.steps
        trainer.optimizer.set_rate(rate * min(step / WARM_UP_STEPS, 1))
        trainer.step()
        if step % STEPS_PER_DRAW == 0:
            trainer.renew()
        if step % STEPS_PER_REPORT == 0:
            means = (f"{total / STEPS_PER_REPORT:.3f}" for total in trainer.totals.tolist())
            print(step, f"{time.monotonic() - began:.0f}", *means, flush=True)
            trainer.totals.zero_()
            model.save(given.output)
    model.save(given.output)


if __name__ == "__main__":
    main()
