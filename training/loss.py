"""What a good answer is. Errors count by their logarithms, so that an easy survey matters as much as a hard one."""

from __future__ import annotations

import math

import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d, max_pool2d

from .model import Answer
from .simulator.scenes import Truth
from .waves import Waves, masked_mean

UNSEEN_ERROR = 0.015  # A share of the true map's spread. Nobody sees less.
DETAIL_CELLS = 8.0
RIM_CELLS = 5  # The map is also judged this far into gaps and margins, which other maps are computed from.
WEIGHTS = {
    "whole": 0.6,  # The pole field's error over its spread.
    "detail": 1.0,  # The same without the long waves.
    "local": 1.0,  # The same against the detail nearby, so that quiet ground counts as on a shaded map.
    "plain": 1.0,  # The sum of those three without the logarithm, which makes a body that is turned over dear.
    "rim": 0.15,
    "anomaly": 0.25,
    "doubt": 0.25,
    "kinds": 1.0,
    "direction": 0.06,
}


def losses(answer: Answer, truth: Truth, mask: Tensor, waves: Waves) -> Tensor:
    """Return the mean over the scenes of each term, in the order of WEIGHTS."""

    def centred(grids: Tensor) -> Tensor:
        return grids - masked_mean(grids, mask)

    def log_ratio(wrong: Tensor, right: Tensor, where: Tensor = mask) -> Tensor:
        return torch.log(masked_mean(wrong**2, where) / (masked_mean(right**2, mask) + 1e-12) + UNSEEN_ERROR**2) / 2

    def around(grids: Tensor, width: float) -> Tensor:
        return waves.blurred(grids * mask, width) / waves.blurred(mask, width).clamp_min(0.02)

    wrong, right = centred(answer.pole - truth.pole), centred(truth.pole)
    detail = (one - around(one, DETAIL_CELLS) for one in (wrong, right))
    fine = [(one - around(one, DETAIL_CELLS / 2)) ** 2 for one in (wrong, right)]
    least = UNSEEN_ERROR**2 * masked_mean(fine[1], mask) + 1e-12
    nearby = [torch.log(around(one, DETAIL_CELLS).clamp_min(0) + least) for one in fine]
    terms = {"whole": log_ratio(wrong, right), "detail": log_ratio(*detail)}
    terms["local"] = masked_mean(nearby[0] - nearby[1], mask) / 2
    terms["plain"] = sum(WEIGHTS[name] * term.clamp_max(1).exp() for name, term in terms.items())
    terms["rim"] = log_ratio(wrong, right, max_pool2d(mask, 2 * RIM_CELLS + 1, 1, RIM_CELLS) - mask)
    terms["anomaly"] = log_ratio(centred(answer.anomaly - truth.anomaly), centred(truth.anomaly))

    # Laplace's likelihood. The floor keeps a cell whose doubt has yet to be learned from ruling the gradient.
    missed = wrong.detach().abs()
    doubt = answer.doubt + 0.05 * masked_mean(missed, mask)
    terms["doubt"] = masked_mean(doubt.log() + missed / doubt, mask)

    known = avg_pool2d(mask, 4)
    terms["kinds"] = masked_mean(-(truth.kinds * answer.kinds.log_softmax(1)).sum(1), known)
    # The likelihood of von Mises and Fisher, whose normalization is 4π sinh(κ) / κ.
    concentration = (answer.direction.square().sum(1) + 1e-6).sqrt()
    normalization = concentration + torch.log(-torch.expm1(-2 * concentration) / concentration) - math.log(2)
    surprise = normalization - (answer.direction * truth.direction).sum(1)
    bodies = known * (1 - truth.kinds[:, 0])
    terms["direction"] = (surprise * bodies).sum((1, 2)) / (bodies.sum((1, 2)) + 4)
    return torch.stack([terms[name].mean() for name in WEIGHTS])
