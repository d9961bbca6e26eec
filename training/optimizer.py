"""One step downhill: orthogonalized momentum (Muon) for the inner kernels, and Adam for the other weights.

A step never waits for the device, so that it can be recorded as a CUDA graph.
"""

from __future__ import annotations

from collections import defaultdict

import torch
from torch import Tensor, nn

KERNEL_RATE = 0.006
ADAM_RATE = 0.001
MOMENTUM = 0.93
KERNEL_DECAY = 0.03
MAX_GRADIENT = 1.0
# Five steps of X ← a X + (b X Xᵀ + c (X Xᵀ)²) X bring a matrix's singular values near 1.
NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)


class Optimizer:
    """Its rates are 0 until `set_rate` is called."""

    def __init__(self, model: nn.Module, device: torch.device) -> None:
        self._weights, others = list(model.parameters()), list[Tensor]()
        by_shape: dict[torch.Size, list[Tensor]] = defaultdict(list)
        for name, weight in model.named_parameters():
            is_inner = weight.ndim == 4 and "_out." not in name
            (by_shape[weight.shape] if is_inner else others).append(weight)
        # Kernels of one shape are orthogonalized together.
        self._groups = [(group, torch.zeros(len(group), *shape, device=device)) for shape, group in by_shape.items()]
        self._kernel_rate, self._adam_rate = torch.zeros((), device=device), torch.zeros((), device=device)
        on_gpu = device.type == "cuda"
        self._adam = torch.optim.Adam(others, self._adam_rate, (0.9, 0.98), capturable=on_gpu, fused=on_gpu)

    def set_rate(self, share: float) -> None:
        """Set the learning rates to this share of their greatest."""
        self._kernel_rate.fill_(share * KERNEL_RATE)
        self._adam_rate.fill_(share * ADAM_RATE)

    @torch.no_grad()
    def step(self) -> None:
        """Move the weights against their gradients."""
        for weight in self._weights:
            weight.grad.nan_to_num_(0, 0, 0)
        nn.utils.clip_grad_norm_(self._weights, MAX_GRADIENT)
        self._adam.step()
        for group, momentum in self._groups:
            gradient = torch.stack([weight.grad for weight in group])
            momentum.mul_(MOMENTUM).add_(gradient)
            change = _orthogonalized((gradient + MOMENTUM * momentum).flatten(2)).reshape(momentum.shape)
            kernels = torch.stack(group)
            for weight, moved in zip(group, kernels - self._kernel_rate * (change + KERNEL_DECAY * kernels)):
                weight.copy_(moved)


def _orthogonalized(matrices: Tensor) -> Tensor:
    matrices = (matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)).bfloat16()
    a, b, c = NEWTON_SCHULZ
    for _ in range(5):
        gram = matrices @ matrices.mT
        matrices = torch.baddbmm(matrices, torch.baddbmm(gram, gram, gram, beta=b, alpha=c), matrices, beta=a)
    return matrices.float()
